import type { RequestOf } from '../../protocol/request.ts';
import type { ThreadNode } from '../../protocol/threads.ts';
import type { State } from '../state.ts';
import type { Thread } from '../threads/thread.ts';

// Work takes time: what a fast machine would need, to which the slack adds what a slow or busy one might. A thread at
// work waits for the clock, so the others go on meanwhile, as they do on other cores.

export const TICKS_PER_MS = 1_000_000;

/** Shorter computations take no time unless their thread could tell. Each would order it against all other threads. */
const NOTICEABLE_MS = 20;

/** How long the thread, which is at its next request, has worked since the one at `from`. */
export function workSince(state: State, thread: Thread, from: ThreadNode): number {
  if (!state.context.workTakesTime) return 0;
  if (from.kind === 'work') return (from.request as RequestOf<'work'>).ms;
  const { kind, ticks } = thread.node;
  // A spin that backs off is parked or moves the clock, whatever it does in between.
  if (kind === 'stuck' || thread.streak?.repeats) return 0;
  const ms = Math.floor((ticks - from.ticks) / TICKS_PER_MS);
  const couldTell = kind === 'clock' || kind === 'setTimer' || thread.loop.timers.length > 0;
  return couldTell || ms >= NOTICEABLE_MS ? ms : 0;
}
