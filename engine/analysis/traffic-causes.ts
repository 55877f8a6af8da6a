import type { Step } from '../protocol/trace.ts';
import { listOf } from '../protocol/wording.ts';
import type { Bug } from './bug.ts';
import type { Cause } from './causes.ts';
import type { Chronicle, Happening } from './happenings.ts';
import type { Message } from './traffic.ts';
import { receivesData, transferOf } from './transfers.ts';

// Causes that lie in what is sent on connections.

const LOCKS = /^lock |\bfor (update|share|no key update)\b|advisory/i;
const MOST_LOCKS = 3;

function happeningOf({ happenings }: Chronicle, step: number | undefined): Happening | undefined {
  return happenings.find((each) => each.step.index === step && each.variable === undefined);
}

/** By connection, in order of first use: what its client has sent. */
function requestsOf({ describer: { steps, traffic } }: Chronicle): Map<string, Message[]> {
  const requests = new Map<string, Message[]>();
  for (const step of steps) {
    const exchange = step.event === undefined ? traffic.exchange(step) : undefined;
    if (exchange?.end.side !== 'client') continue;
    const { connection } = exchange.end;
    if (!requests.has(connection)) requests.set(connection, []);
    requests.get(connection)?.push(...exchange.messages);
  }
  return requests;
}

interface Crossing {
  readonly request: Message;
  readonly closing: Step;
  readonly noticed: Step;
}

/** The requests that a server never read, because it closed their connection, where the client then found that out. */
function crossingsOf(chronicle: Chronicle): Crossing[] {
  const { steps } = chronicle.describer;
  const requests = requestsOf(chronicle);
  const closings = new Map<string, Step>();
  return steps.flatMap((step) => {
    const transfer = transferOf(step);
    if (transfer?.type !== 'close' && transfer?.type !== 'end') return [];
    const { connection, side } = transfer;
    if (side === 'server' && step.event === undefined && !closings.has(connection)) closings.set(connection, step);
    const closing = side === 'client' && step.event !== undefined ? closings.get(connection) : undefined;
    const isLost = (each: Message): boolean =>
      !each.isRoutine &&
      each.step < step.index &&
      (each.received ?? step.index) > (closing as Step).index &&
      !each.partner;
    const request = closing && requests.get(connection)?.find(isLost);
    return request ? [{ request, closing, noticed: step }] : [];
  });
}

/** A request and the closing of its connection cross, as when a server drops a keep-alive connection. */
export function crossingCause(failing: Chronicle, passing: Chronicle | undefined): Cause | undefined {
  const crossings = crossingsOf(failing);
  const harmless = crossings.length > 0 && passing ? crossingsOf(passing).map(({ request }) => request.text) : [];
  const crossing = crossings.find(({ request }) => !harmless.includes(request.text));
  if (crossing === undefined) return undefined;
  const { request, closing, noticed } = crossing;
  const [sent, closed, found] = [request.step, closing.index, noticed.index].map((step) => happeningOf(failing, step));
  if (sent === undefined || closed === undefined || found === undefined) return undefined;
  const isLate = sent.at > closed.at;
  const keys = new Map([
    [sent, isLate ? 'it has not heard yet that the connection is closed' : null],
    [closed, isLate ? null : `${request.text} has been sent on it, and not read yet`],
    [found, `so ${request.text} gets no answer`],
  ]);
  const closes = isLate ? 'has just closed' : 'closes before reading it';
  const summary = `A request crosses the closing of its connection: ${sent.column.name} sends ${request.text} on a connection that the server ${closes}.`;
  return { keys, summary, instead: undefined };
}

/** A client sends something sooner than in the passing run, ahead of what goes first there. */
export function orderCause(failing: Chronicle, passing: Chronicle): Cause | undefined {
  const others = [...requestsOf(passing).values()];
  for (const [position, requests] of [...requestsOf(failing).values()].entries()) {
    const usual = others[position] ?? [];
    const at = requests.findIndex(({ text }, each) => text !== usual[each]?.text);
    const early = requests[at];
    const usualAt = usual.findIndex(({ text }, each) => each > at && text === early?.text);
    if (usualAt < 0) continue;
    const sent = happeningOf(failing, early.step);
    if (sent === undefined) continue;
    const overtaken = usual[usualAt - 1].text;
    const isSettingUp = usual.slice(0, usualAt).every(({ isRoutine }) => isRoutine);
    const keys = new Map<Happening, string | null>([[sent, `in the passing schedule, ${overtaken} goes first`]]);
    const late = happeningOf(failing, requests.slice(at).find(({ text }) => text === overtaken)?.step);
    if (late !== undefined && late !== sent) keys.set(late, 'this one is overtaken');
    const moment = isSettingUp ? 'while its connection is still being set up' : 'too early';
    const summary = `${sent.column.name} sends ${early.text} ${moment}: ahead of ${overtaken}, which goes first in the passing schedule.`;
    return { keys, summary, instead: `${overtaken} is sent before ${early.text}` };
  }
  return undefined;
}

/** A thread receives two things, on different connections, in the other order than in the passing run. */
export function arrivalCause(failing: Chronicle, passing: Chronicle): Cause | undefined {
  const receiptsOf = ({ happenings, describer }: Chronicle): { happening: Happening; name: string }[] =>
    happenings
      .filter(({ step, variable }) => variable === undefined && receivesData(step))
      .map((happening) => ({ happening, name: `${happening.step.thread} ${describer.intent(happening.step)}` }));
  const [here, usual] = [failing, passing].map(receiptsOf);
  const at = here.findIndex(({ name }, each) => name !== usual[each]?.name);
  const early = here[at];
  const late = early && here.slice(at).find(({ name }) => name === usual[at]?.name);
  if (late === undefined || late.happening.step.actor === early.happening.step.actor) return undefined;
  if (!usual.slice(at).some(({ name }) => name === early.name)) return undefined;
  const { traffic } = failing.describer;
  const [first, second] = [early, late].map(
    ({ happening: { step } }) => traffic.awaited(step) ?? traffic.subject(step),
  );
  const keys = new Map([
    [early.happening, `in the passing schedule, ${second} comes first`],
    [late.happening, 'this one is overtaken'],
  ]);
  const summary = `Nothing orders what comes on different connections: ${first} arrives before ${second}.`;
  return { keys, summary, instead: `${second} arrives before ${first}` };
}

/** The database has turned a statement down because transactions wait for each other's locks, and the run fails of that. */
export function lockCause(failing: Chronicle, bug: Bug): Cause | undefined {
  if (!/deadlock/i.test(bug.message)) return undefined;
  const { traffic } = failing.describer;
  const statements = failing.happenings.flatMap((happening) => {
    const message = happening.statement && traffic.exchange(happening.step)?.messages.at(-1);
    return message ? [{ happening, message, connection: traffic.exchange(happening.step)?.end.connection }] : [];
  });
  const victim = statements.find(({ message: { partner } }) => partner?.isError && /deadlock/i.test(partner.text));
  if (victim === undefined) return undefined;
  const found = traffic.carriedOut(victim.message);
  // The winner's reply can be seen before the victim's error.
  const waiting = statements.filter(({ message }) => {
    const until = message.partner === undefined ? Number.POSITIVE_INFINITY : traffic.carriedOut(message);
    return message.step <= found && until > message.step && until >= victim.message.step;
  });
  const others = waiting.filter(
    ({ connection }, at) =>
      connection !== victim.connection && waiting.findIndex((each) => each.connection === connection) === at,
  );
  if (others.length === 0) return undefined;
  const keys = new Map<Happening, string | null>();
  for (const { happening, connection } of [victim, ...others]) {
    const earlier = statements.filter((each) => each.connection === connection && each.happening.at < happening.at);
    const begun = earlier.findLastIndex(({ message }) => message.statement?.transaction !== undefined);
    const locking = earlier
      .slice(begun + 1)
      .filter((each) => each.message.statement?.writes.length || LOCKS.test(each.message.text));
    for (const each of begun < 0 ? [] : locking.slice(-MOST_LOCKS))
      keys.set(each.happening, 'its lock is held until the transaction ends');
    keys.set(
      happening,
      happening === victim.happening ? 'the database breaks the deadlock here' : 'this has to wait too',
    );
  }
  const meanwhile = listOf(others.map(({ happening, message }) => `${happening.column.name} waits in ${message.text}`));
  const summary = `The database finds a deadlock: ${victim.happening.column.name} waits in ${victim.message.text}, while ${meanwhile}.`;
  return { keys, summary, instead: undefined };
}
