import type { Move } from '../move.ts';
import type { State } from '../state.ts';
import { currentCycle, holds, LIVELOCK_TURNS, readsClock } from './spin.ts';
import type { Thread } from './thread.ts';

// Under paced rules a live thread has to make the same steps, and it cannot be tried ahead. So a spin is never parked,
// and trying one serves only to end a run that would go on for ever.

/** Shorter spins are not worth the rerun that trying them costs. */
const LEAST_REPEATS = 1024;

/** Whether the thread would keep going round a loop if nothing else moved. */
export function spinsForEver(state: State, thread: Thread): boolean {
  if (thread.status !== 'running' || (thread.streak?.repeats ?? 0) < LEAST_REPEATS) return false;
  const cycle = currentCycle(thread);
  if (cycle === undefined || readsClock(cycle) || !holds(state, thread, cycle)) return false;
  return state.context.threads.repeats(thread.node, cycle, LIVELOCK_TURNS);
}

/** Whether it is time to try a thread's loop: each time its length has doubled. */
export const isWorthTrying = ({ streak }: Thread): boolean =>
  streak?.cycle !== undefined && streak.repeats >= LEAST_REPEATS;

/** Whether the only threads that can move spin for ever. */
export function onlySpins(state: State, moves: readonly Move[]): boolean {
  const last = state.threads[state.slotOf(state.last?.thread)];
  if (last === undefined || !isWorthTrying(last) || moves.some(({ kind }) => kind !== 'run')) return false;
  const movers = moves.map(({ thread }) => state.threads[state.slotOf(thread)]);
  const longEnough = movers.every(({ streak }) => (streak?.repeats ?? 0) >= LEAST_REPEATS);
  return longEnough && movers.every((thread) => spinsForEver(state, thread));
}
