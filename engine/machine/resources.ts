import type { RequestOf } from '../protocol/request.ts';
import type { FileCall } from '../resources/files/calls.ts';
import { taskOf } from './loop/delivery.ts';
import { addEvent } from './loop/loop.ts';
import type { Move } from './move.ts';
import type { Effect, State } from './state.ts';
import type { LinkedStep } from './step.ts';
import { nextPoll, type Thread } from './threads/thread.ts';

export function callFile(state: State, step: LinkedStep, call: FileCall): string {
  const { result, reads, writes } = state.context.files.apply(call, state.now);
  step.reads = reads;
  step.writes = writes;
  return JSON.stringify(result);
}

function complete(thread: Thread, id: number, result: string | null, cause: number, earliest: number): void {
  const task = taskOf({ type: 'done', id, result });
  addEvent(thread, { move: thread.identity.move('done', id), task, cause, earliest, lanes: undefined });
}

export function submit(state: State, step: LinkedStep, thread: Thread, { id, call }: RequestOf<'submit'>): void {
  // Work that starts in a poll phase is never seen to finish by that same phase.
  const earliest = nextPoll(thread.loop);
  if (call === null) {
    complete(thread, id, null, step.index, earliest);
  } else {
    const effect = { move: thread.identity.move('effect', id), slot: thread.slot, submit: step, earliest };
    state.effects = [...state.effects, effect];
  }
}

export function takeEffect(state: State, move: Move): LinkedStep {
  const effect = state.effects.find((other) => other.move === move) as Effect;
  const request = effect.submit.request as RequestOf<'submit'>;
  state.effects = state.effects.filter((other) => other !== effect);
  const step = state.append(move.actor, true, move.thread, request);
  step.type = 'effect';
  step.cause = effect.submit.index;
  step.answer = callFile(state, step, request.call as FileCall);
  complete(state.edit(effect.slot), request.id, step.answer, step.index, effect.earliest);
  return step;
}
