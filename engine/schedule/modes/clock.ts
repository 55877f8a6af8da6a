import type { Stop } from './meter.ts';

const NANOSECONDS_PER_MS = 1e6;

/**
 * Time jumps when nothing can run. But threads may work, or spin, until a timer fires, so work takes time too: this
 * says when there has been enough of it to reach a deadline.
 */
export class LogicalClock {
  #worked = 0;
  /** The deadlines that have been next, latest first, with the work done by the time each was first seen. */
  #awaited: { deadline: number; since: number }[] = [];

  /**
   * Adds a round, as if its quanta had run side by side. It takes as long as the most operations. Spinning and calls
   * count for more, but only if every thread was at them, so that waiting does not hurry the threads that work.
   */
  add(round: readonly Stop[]): void {
    let most = 0;
    let least = Number.POSITIVE_INFINITY;
    for (const { operations, delay } of round) {
      most = Math.max(most, operations);
      least = Math.min(least, operations + delay);
    }
    if (round.length > 0) this.#worked += Math.max(most, least);
  }

  /** Whether the clock should now move to `deadline`, the next one. */
  isDue(now: number, deadline: number): boolean {
    const awaited = this.#awaited;
    while (awaited.length > 0 && awaited[awaited.length - 1].deadline < deadline) awaited.pop();
    if (deadline === Number.POSITIVE_INFINITY) return false;
    if (awaited.at(-1)?.deadline !== deadline) awaited.push({ deadline, since: this.#worked });
    return awaited.some((entry) => this.#worked - entry.since >= (entry.deadline - now) * NANOSECONDS_PER_MS);
  }

  moved(): void {
    this.#worked = 0;
    this.#awaited = [];
  }
}
