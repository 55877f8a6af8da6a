import { HeddleError } from '../protocol/error.ts';
import { resourceUseOf } from '../protocol/kinds.ts';
import type { Contact } from '../protocol/resource.ts';
import type { Ending, Step } from '../protocol/trace.ts';
import { headline } from '../protocol/wording.ts';
import { DEFINITIONS } from '../resources/definitions.ts';

// A program that is refused at a port where it never listens was looking for a service. That is no bug of its own.

/** So many refusals are a client that tries for ever: over this much time, in a run that is as long as any gets, or outright. */
const RETRIES = 20;
const RETRYING_MS = 600_000;
const MOST_RETRIES = 5000;

interface Refusal extends Contact {
  readonly step: Step;
}

function contactsIn(steps: readonly Step[]): Refusal[] {
  return steps.flatMap((step) => {
    const use = step.request?.kind === 'call' ? resourceUseOf(step.request) : undefined;
    const contact = use && DEFINITIONS.get(use.resource).contactOf?.(use.call, step.answer as string);
    return contact ? [{ ...contact, step }] : [];
  });
}

/** The refusals of one run, at ports where neither it nor `other` listens. */
function strayRefusals(steps: readonly Step[], other: readonly Step[] = []): Refusal[] {
  const contacts = contactsIn(steps);
  if (contacts.every(({ listens }) => listens)) return [];
  const own = new Set([...contacts, ...contactsIn(other)].flatMap(({ listens, port }) => (listens ? port : [])));
  return contacts.filter(({ port }) => !own.has(port));
}

function needsService({ address }: Refusal, consequence: string): HeddleError {
  const remedy = `If a real service is meant, let the program reach it with --connect ${address}`;
  const refused = `The program was refused at ${address}, where it does not listen itself`;
  return new HeddleError('unsupported', `${refused}, and ${consequence}. ${remedy}`);
}

/**
 * Throws if a run failed of a refusal: its error says so, or no schedule passes. `passing` is the steps of one that
 * does, or `untried` if there has been no search.
 */
export function checkFailure(steps: readonly Step[], ending: Ending, passing?: readonly Step[] | 'untried'): void {
  if (ending.status === 'ok' || ending.status === 'limit') return;
  const refusals = strayRefusals(steps, passing === 'untried' ? [] : passing);
  if (refusals.length === 0) return;
  const message = ending.status === 'failure' ? ending.failure.message : '';
  // An error's causes are printed with it, as the last thing that the program does.
  const last = steps.at(-2)?.request;
  const said = `${message} ${last?.kind === 'output' && last.stream === 'stderr' ? last.text : ''}`;
  const named = refusals.find(({ port }) => said.includes('ECONNREFUSED') && said.includes(String(port)));
  const isLast = ({ step }: Refusal): boolean => !steps.slice(step.index).some(isProgress);
  const culprit =
    named ?? (passing === undefined ? refusals.at(-1) : passing === 'untried' ? refusals.find(isLast) : undefined);
  if (culprit === undefined) return;
  throw needsService(culprit, message === '' ? 'never finished' : `failed with "${headline(message)}"`);
}

/** Whether the program has got on with something: it has printed, or an assertion has passed. */
const isProgress = ({ request }: Step): boolean =>
  (request?.kind === 'output' && request.stream === 'stdout') ||
  (request?.kind === 'hint' && request.hint.type === 'assertion' && request.hint.passed);

/** Throws if a run that has not ended keeps trying to connect. `isFull` says that it will be taken no further. */
export function checkRetries(steps: readonly Step[], isFull: boolean): void {
  const refusals = strayRefusals(steps);
  const last = refusals.at(-1);
  if (last === undefined || last.step.index < 0.75 * steps.length) return;
  const tries = refusals.filter(({ port }) => port === last.port);
  const isLong = isFull || last.step.time - tries[0].step.time >= RETRYING_MS || tries.length >= MOST_RETRIES;
  if (tries.length >= RETRIES && isLong) throw needsService(last, `was still trying after ${tries.length} times`);
}
