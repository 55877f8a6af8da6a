import type { Tape } from './inspection.ts';
import { needsAnswer } from './kinds.ts';
import type { ThreadName } from './names.ts';
import type { Answer } from './request.ts';
import type { Step } from './trace.ts';

/** Whether the step gave its thread an answer, and so moved it to its next request. */
export function advances(step: Step): boolean {
  return step.type === 'request' || step.type === 'wake';
}

/** The tape of `thread` after `steps`, which begin at the start of the run. */
export function tapeOf(steps: readonly Step[], thread: ThreadName): Tape {
  let launch = '';
  const answers: Answer[] = [];
  for (const step of steps) {
    const { request } = step;
    if (request?.kind === 'spawn' && request.thread === thread) launch = request.launch;
    if (step.thread !== thread || !request || !advances(step)) continue;
    if (request.kind !== 'start' && request.kind !== 'exit') answers.push(needsAnswer(request) ? step.answer : null);
  }
  return { thread, launch, answers };
}
