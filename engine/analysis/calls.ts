import { resourceUseOf } from '../protocol/kinds.ts';
import type { Request, RequestOf } from '../protocol/request.ts';
import type { ResourceCall, Words } from '../protocol/resource.ts';
import type { Step } from '../protocol/trace.ts';
import { DEFINITIONS } from '../resources/definitions.ts';
import { WORDS } from '../resources/words.ts';

/** A call on a resource, with the words for it. */
export interface WordedCall {
  readonly words: Words;
  readonly call: ResourceCall;
}

export function wordedCall(request: Request | undefined): WordedCall | undefined {
  const use = resourceUseOf(request);
  return use && { words: WORDS.get(use.resource), call: use.call };
}

/** Whether the step is a call on a resource taking effect. */
export const isCallStep = (step: Step): boolean => step.type === 'effect' || step.request?.kind === 'call';

/** The call that takes effect in a step. */
export const callOf = (step: Step): WordedCall | undefined => (isCallStep(step) ? wordedCall(step.request) : undefined);

/** Only for a step in which a call takes effect. */
export const resultOf = (step: Step): unknown => JSON.parse(step.answer as string);

/** The code of the error that the step's call ended in. */
export const errorOf = (step: Step): string | undefined => callOf(step)?.words.errorOf?.(resultOf(step));

/** What a piece of background work is, in a few words. */
export function workText(request: RequestOf<'submit'>): string {
  const worded = wordedCall(request);
  return worded === undefined ? request.label : worded.words.action(worded.call);
}

/** Whether a background call is over once it has taken effect, with no `done`. */
export function isQueued(request: Request): boolean {
  const use = resourceUseOf(request);
  return use !== undefined && DEFINITIONS.get(use.resource).queueOf?.(use.call) !== undefined;
}

/** The step that took the event in whose task step `index` was made. Undefined at the top level. */
export const taskAt = (steps: readonly Step[], index: number): Step | undefined =>
  steps.findLast((step) => step.index <= index && step.event !== undefined && step.thread === steps[index]?.thread);
