import type { Stop } from './meter.ts';

export const NANOSECONDS_PER_MS = 1e6;

/**
 * A round's logical nanoseconds, as if its quanta had run side by side: those of the most operations. Spinning and
 * calls count for more, but only if every thread was at them, so that waiting does not hurry the threads that work.
 */
export function durationOf(round: readonly Stop[]): number {
  let most = 0;
  let least = Number.POSITIVE_INFINITY;
  for (const { operations, delay } of round) {
    most = Math.max(most, operations);
    least = Math.min(least, operations + delay);
  }
  return round.length === 0 ? 0 : Math.max(most, least);
}

/**
 * Time jumps when nothing can run. But threads may work, or spin, until a timer fires, so work takes time too: this
 * says when there has been enough of it to reach a deadline.
 */
export class LogicalClock {
  #worked = 0;
  /** The deadlines that have been next, latest first, with the work done by the time each was first seen. */
  #awaited: { deadline: number; since: number }[] = [];

  add(round: readonly Stop[]): void {
    this.#worked += durationOf(round);
  }

  /** Whether the clock should now move to `deadline`, the next one. */
  isDue(now: number, deadline: number): boolean {
    const awaited = this.#awaited;
    while (awaited.length > 0 && awaited[awaited.length - 1].deadline < deadline) awaited.pop();
    if (deadline === Number.POSITIVE_INFINITY) return false;
    if (awaited.at(-1)?.deadline !== deadline) awaited.push({ deadline, since: this.#worked });
    return awaited.some((entry) => this.#worked - entry.since >= (entry.deadline - now) * NANOSECONDS_PER_MS);
  }

  /** How much more work there can be before `isDue` holds. */
  allowance(now: number, deadline: number): number {
    const left = this.#awaited.map(
      (entry) => (entry.deadline - now) * NANOSECONDS_PER_MS - (this.#worked - entry.since),
    );
    return Math.min((deadline - now) * NANOSECONDS_PER_MS, ...left);
  }

  moved(): void {
    this.#worked = 0;
    this.#awaited = [];
  }
}
