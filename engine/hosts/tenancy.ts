import type { ThreadName } from '../protocol/names.ts';
import type { TreeNode } from './tree.ts';

/** About what one answer costs a thread in a worker. */
const HAND_OFF_MS = 0.02;

/** What has been saved so far excuses no more waste than this. */
const MOST_SAVED_MS = 50;

/**
 * Decides which threads run in the driver's own host. It saves them a hand-off for each answer, and costs them a rerun
 * whenever a guess was wrong or another thread came between. All begin there, and those that waste time are moved out.
 */
export class Tenancy {
  readonly #evicted = new Set<ThreadName>();
  /** The nodes that each thread made last. A worker would still be waiting at whichever of them is answered next. */
  readonly #latest = new Map<ThreadName, { first: TreeNode; last: TreeNode }>();
  #wastedMs = 0;

  admits(thread: ThreadName): boolean {
    return !this.#evicted.has(thread);
  }

  served(first: TreeNode, last: TreeNode): void {
    this.#latest.set(first.origin.thread, { first, last });
    this.#wastedMs = Math.max(-MOST_SAVED_MS, this.#wastedMs - HAND_OFF_MS);
  }

  /** Notes a rerun to `node`. Returns the ms wasted since the last eviction, or 0 if a worker would have needed it too. */
  reran(node: TreeNode, milliseconds: number): number {
    const latest = this.#latest.get(node.origin.thread);
    let made = latest?.last;
    while (made !== node && made !== latest?.first) made = made?.parent;
    if (made !== node) return 0;
    this.#wastedMs += milliseconds;
    return this.#wastedMs;
  }

  evict(thread: ThreadName): void {
    this.#evicted.add(thread);
    this.#latest.delete(thread);
    this.#wastedMs = 0;
  }
}
