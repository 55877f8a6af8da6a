import { processOf, type ThreadName } from '../protocol/names.ts';
import type { StoryColumn } from '../protocol/story.ts';
import type { Bug } from './bug.ts';
import { callOf, errorOf, isCallStep, type WordedCall } from './calls.ts';
import type { Chronicle, Happening, Target } from './happenings.ts';
import { inDependency } from './names.ts';
import { areApart } from './statements.ts';

// Why a run failed is read off its difference from the passing run. Whatever is said here is true of the two runs;
// that it is the cause is a judgement, made by looking near the point at which they part.

export interface Cause {
  /** The happenings at the heart of it, each with what to say beside it. */
  readonly keys: ReadonlyMap<Happening, string | null>;
  readonly summary: string;
  /** What the passing run has instead, as a clause. */
  readonly instead: string | undefined;
}

/** Only this many happenings on either side of the parting are looked at, so that a long run costs no more. */
const REACH = 20_000;
const RECENT_READS = 4;

export function near({ happenings }: Chronicle, step: number): readonly Happening[] {
  const at = happenings.findIndex((happening) => happening.step.index >= step);
  const middle = at < 0 ? happenings.length : at;
  return happenings.slice(Math.max(0, middle - REACH), middle + REACH);
}

export const tell = (chronicle: Chronicle, happening: Happening): string =>
  `${happening.column.name} ${chronicle.text(happening)}`;

const changes = ({ step, variable, writes }: Happening): boolean =>
  writes.length > 0 &&
  (variable !== undefined || step.access?.before === undefined || step.access.before !== step.access.after);

/** One column uses a thing, another changes it, and the first then writes it without having looked again. */
interface Interleaving {
  readonly first: Happening;
  readonly between: Happening;
  readonly second: Happening;
}

/** A write in a transaction is seen only once that has been committed. */
const isUnseenBy = (read: Happening, write: Happening): boolean =>
  read.statement && write.statement ? write.statement.visibleAfter > read.statement.madeAt : write.at > read.at;

function interleavingsOf(chronicle: Chronicle, parting: number): Interleaving[] {
  const targets = new Map<Target, { changed: Happening | undefined; uses: Map<StoryColumn, Happening> }>();
  const found: Interleaving[] = [];
  for (const second of near(chronicle, parting)) {
    // Emptying a thing is the first half of writing it.
    if (chronicle.isLocking(second) || chronicle.isEmptying(second)) continue;
    for (const target of second.writes.length > 0 ? second.writes : second.reads) {
      const history = targets.get(target) ?? { changed: undefined, uses: new Map() };
      targets.set(target, history);
      const first: Happening | undefined = history.uses.get(second.column);
      const between = history.changed;
      // An atomic update looks for itself, so it is at fault only if it acts on an earlier look.
      const isBlind = second.reads.length === 0 || first?.writes.length === 0;
      if (
        first &&
        between &&
        isUnseenBy(first, between) &&
        !areApart(between.statement, second.statement) &&
        between.column !== second.column &&
        second.writes.length > 0 &&
        isBlind
      ) {
        found.push({ first, between, second });
      }
      history.uses.set(second.column, second);
      if (changes(second)) history.changed = second;
    }
  }
  return found;
}

/** The read on which a statement that writes was based, and if it matters, its commit. */
function companionsOf({ happenings }: Chronicle, write: Happening, withCommit: boolean): Happening[] {
  if (write.statement === undefined) return [];
  const own = happenings.filter(({ column, statement }) => column === write.column && statement !== undefined);
  const read = own.findLast(({ at, reads }) => at < write.at && reads.some((target) => write.writes.includes(target)));
  const commit = own.find(({ step }) => withCommit && step.index === write.statement?.visibleAfter);
  return [read ?? [], commit ?? []].flat();
}

/** A read-then-write that another got between, where the passing run has none at those lines. */
export function interleavedCause(
  failing: Chronicle,
  passing: Chronicle | undefined,
  parting: number,
): Cause | undefined {
  const shapeOf = (chronicle: Chronicle, { first, between, second }: Interleaving): string =>
    [first, between, second].map((happening) => chronicle.place(happening)).join(' ');
  const harmless = new Set(passing && interleavingsOf(passing, parting).map((each) => shapeOf(passing, each)));
  const suspects = interleavingsOf(failing, parting).filter(
    (each) => each.second.step.index >= parting && !harmless.has(shapeOf(failing, each)),
  );
  // Tasks take turns at counters and queues all the time, so only a read that went stale counts against them.
  const stale = suspects.filter(({ first }) => first.writes.length === 0);
  const chosen =
    stale.find(({ first }) => first.variable === undefined) ??
    stale.find(({ first }) => first.variable && !inDependency(first.variable.location)) ??
    stale[0] ??
    suspects.find(({ first }) => first.variable === undefined);
  if (chosen === undefined) return undefined;

  const { first, between, second } = chosen;
  const [name, other, subject] = [first.column.name, between.column.name, failing.subject(second)];
  const request = second.variable === undefined ? second.step.request : undefined;
  const wasRead = first.writes.length === 0;
  let [note, outcome] = [`overwrites what ${other} wrote`, `, so the change by ${other} is lost`];
  if (second.variable && second.variable.value === between.variable?.value) outcome = ', as if it were the only one';
  if (second.reads.length > 0) [note, outcome] = ['acts on a check that no longer holds', ''];
  if (request?.kind === 'compareExchange') {
    [note, outcome] = [
      'the swap succeeds, as the old value has come back',
      '. The swap cannot tell that anything happened',
    ];
  }
  const keys = new Map([
    [first, wasRead ? `this is out of date by the time ${name} acts on it` : null],
    [
      between,
      second.reads.length > 0 ? `this comes between the check by ${name} and its act` : `${name} never sees this`,
    ],
    [second, note],
  ]);
  const opening = wasRead ? `${name} acts on a stale read` : `${name} wipes out a change to ${subject}`;
  const isUncommitted = between.at < first.at;
  if (isUncommitted) keys.set(between, `this is not committed yet when ${name} reads`);
  for (const companion of companionsOf(failing, between, isUncommitted))
    if (!keys.has(companion)) keys.set(companion, null);
  const meanwhile = isUncommitted ? ' (not yet committed at that read)' : '';
  const summary = `${opening}: it ${failing.text(first)}, but ${tell(failing, between)}${meanwhile} before ${tell(failing, second)}${outcome}.`;
  return { keys, summary, instead: undefined };
}

/** A thread is preempted after a read, the value changes meanwhile, and the thread then writes something else. */
export function staleCause(failing: Chronicle, parting: number): Cause | undefined {
  const happenings = near(failing, parting).filter((each) => !failing.isLocking(each));
  const victim = failing.describer.steps[parting - 1]?.thread;
  const own = happenings.filter(({ step, variable }) => step.thread === victim && variable === undefined);
  const next = own.find(({ step }) => step.index > parting);
  if (next === undefined || next.writes.length === 0) return undefined;
  const looks = own.filter(({ step }) => step.index < parting).slice(-RECENT_READS);
  for (const read of looks.slice(looks.findLastIndex((each) => each.writes.length > 0) + 1).reverse()) {
    const change = happenings.findLast(
      (each) => each.at > read.at && each.at < next.at && changes(each) && each.writes.includes(read.reads[0]),
    );
    if (change === undefined) continue;
    const { name } = read.column;
    const keys = new Map([
      [read, `this is out of date by the time ${name} acts on it`],
      [change, `${name} never sees this`],
      [next, 'acts on a check that no longer holds'],
    ]);
    const summary = `${name} acts on a stale read: it ${failing.text(read)}, but ${tell(failing, change)} before ${tell(failing, next)}.`;
    return { keys, summary, instead: undefined };
  }
  return undefined;
}

/** The failure, of the run or of a child `process`, is the error of a call, and another call took away what it needed. */
export function errorCause(
  failing: Chronicle,
  bug: Pick<Bug, 'step' | 'message'>,
  process?: ThreadName,
): Cause | undefined {
  const calls = failing.happenings.filter(
    ({ step, variable }) => variable === undefined && step.index <= bug.step && isCallStep(step),
  );
  const failed = calls.findLast(({ step }) => {
    const error = errorOf(step);
    const isInside = process === undefined || processOf(step.thread as ThreadName) === process;
    return isInside && error !== undefined && bug.message.includes(error);
  });
  if (failed === undefined) return undefined;
  const { words } = callOf(failed.step) as WordedCall;
  const needs = new Set([...failed.step.reads, ...failed.step.writes].filter((name) => words.isExistence?.(name)));
  const culprit = calls.findLast(({ at, step }) => at < failed.at && step.writes.some((name) => needs.has(name)));
  const keys = new Map<Happening, string | null>([[failed, `this is the error that ends ${process ?? 'the run'}`]]);
  if (culprit === undefined) return undefined;
  const isOwn = culprit.column === failed.column;
  const why = isOwn
    ? `another of its calls, which ${failing.text(culprit)}, takes effect first`
    : `${tell(failing, culprit)} before that`;
  const summary = `${tell(failing, failed)}, because ${why}.`;
  return { keys: keys.set(culprit, null), summary, instead: undefined };
}
