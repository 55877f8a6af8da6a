import { CLOCK } from '../protocol/names.ts';
import type { Move } from './move.ts';
import type { State } from './state.ts';
import type { LinkedStep } from './step.ts';
import { firstAfter } from './thread.ts';

// Time moves only from deadline to deadline. While there is other work it may go as far as the horizon, which holds
// that work up; when there is none it jumps, and the horizon is set `slack` ahead again.

export const CLOCK_MOVE: Move = { actor: CLOCK, kind: 'clock', thread: undefined, subject: undefined };

/** A program that never rests must still see its timers fire, so this much work counts as BUSY_MS. */
const BUSY_WORK = 10_000;
const BUSY_MS = 10;

/** A turn of the event loop takes far longer than an access. */
const TURN_WORK = 20;

/** The first deadline after now, or Infinity. */
export function nextDeadline(state: State): number {
  const { now } = state;
  let next = Number.POSITIVE_INFINITY;
  for (const thread of state.threads) {
    if (thread.status === 'ended') continue;
    if (thread.status === 'polling' && thread.until > now) next = Math.min(next, thread.until);
    const { timers } = thread.loop;
    const at = firstAfter(timers, now);
    if (at < timers.length) next = Math.min(next, timers[at].deadline);
  }
  for (const { deadline } of state.waiters) if (deadline > now) next = Math.min(next, deadline);
  return next;
}

export function moveClock(state: State): LinkedStep {
  const jumps = state.moves.length === 1;
  state.now = nextDeadline(state);
  if (jumps) {
    state.horizon = state.now + state.context.rules.slack;
    state.work = 0;
  }
  const step = state.append(CLOCK, true, undefined, undefined);
  step.type = 'clock';
  step.global = true;
  return step;
}

export function countWork(state: State, step: LinkedStep): void {
  state.work += step.event === undefined ? 1 : TURN_WORK;
  if (state.work < BUSY_WORK) return;
  state.work = 0;
  const deadline = nextDeadline(state);
  if (deadline === Number.POSITIVE_INFINITY) return;
  state.now = deadline <= state.horizon ? deadline : Math.min(deadline, state.now + BUSY_MS);
  state.assume('busy-time');
  step.global = true;
}
