import type { BufferId } from '../../protocol/names.ts';
import type { Answer, RequestOf } from '../../protocol/request.ts';
import { appended } from '../collections/lists.ts';
import { deliveryOf } from '../loop/delivery.ts';
import type { State, Waiter } from '../state.ts';
import type { LinkedStep } from '../step.ts';
import { editLoop, type Thread } from '../threads/thread.ts';
import { load } from './memory.ts';

interface Address {
  readonly buffer: BufferId;
  readonly offset: number;
}

export function waitList({ buffer, offset }: Address): string {
  return `wait:${buffer}:${offset}`;
}

/** A thread's async waits time out in order, so waking one lets the next be first. */
export const timeoutsOf = (thread: Thread): string => `timeouts:${thread.identity.name}`;

export function waitersAt(state: State, { buffer, offset }: Address): Waiter[] {
  return state.waiters.filter((waiter) => waiter.offset === offset && waiter.buffer === buffer);
}

/** Answers `pending` if the thread joined the wait list. */
export function wait(state: State, step: LinkedStep, thread: Thread, request: RequestOf<'wait' | 'waitAsync'>): Answer {
  if (load(state, step, request, true) !== request.expected) return 'not-equal';
  if (request.timeout !== null && request.timeout <= 0) return 'timed-out';
  const waiter: Waiter = {
    slot: thread.slot,
    buffer: request.buffer,
    offset: request.offset,
    deadline: request.timeout === null ? Number.POSITIVE_INFINITY : state.now + request.timeout,
    id: request.kind === 'waitAsync' ? request.id : undefined,
    cause: step.index,
  };
  state.waiters = [...state.waiters, waiter];
  step.writes = [waitList(request)];
  return 'pending';
}

export function notify(state: State, step: LinkedStep, request: RequestOf<'notify'>): number {
  const woken = waitersAt(state, request).slice(0, request.count ?? undefined);
  if (woken.length === 0) {
    step.reads = [waitList(request)];
    return 0;
  }
  step.writes = [waitList(request)];
  state.waiters = state.waiters.filter((waiter) => !woken.includes(waiter));
  for (const { slot, id, deadline } of woken) {
    const thread = state.edit(slot);
    // Had the thread ended first, it would not have been there to wake.
    step.read(thread.identity.life[0]);
    if (id === undefined) {
      thread.status = 'notified';
      thread.cause = step.index;
    } else {
      if (deadline < Number.POSITIVE_INFINITY) step.read(timeoutsOf(thread));
      const delivery = deliveryOf({ type: 'woken', id, result: 'ok' });
      const lanes = [waitList(request), step.thread as string];
      const ready = { move: thread.identity.move('woken', id), delivery, cause: step.index, earliest: 0, lanes };
      editLoop(thread).events = appended(thread.loop.events, ready);
    }
  }
  return woken.length;
}

/** Takes a waiter off its list without a notify: it timed out, or its thread ended. */
export function dropWaiter(state: State, step: LinkedStep, waiter: Waiter): void {
  state.waiters = state.waiters.filter((other) => other !== waiter);
  step.wrote(waitList(waiter));
}

/** The thread's blocking wait, or with `id` one of its async ones. */
export function waiterOf(state: State, slot: number, id: number | undefined): Waiter | undefined {
  return state.waiters.find((waiter) => waiter.slot === slot && waiter.id === id);
}
