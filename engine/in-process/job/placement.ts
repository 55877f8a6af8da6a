import type { Host } from '../../hosts/host.ts';
import type { Placement } from '../../hosts/pool.ts';
import type { TreeNode } from '../../hosts/tree.ts';
import type { ThreadName } from '../../protocol/names.ts';

/** About what an answer costs a thread in a worker. The driver spins for a lone one, but must wake several in turn. */
const LONE_HAND_OFF_MS = 0.004;
const HAND_OFF_MS = 0.08;

/** Threads are moved out once this much more has been wasted than saved. Past savings count only up to a point. */
const MOST_WASTED_MS = 25;
const MOST_SAVED_MS = 100;

/** Code is slowest when it is new, so those that were moved out are tried again after this long, and then ever later. */
const FIRST_RETURN_MS = 500;

/** The nodes that one call of the host added to a tree. */
interface Stretch {
  readonly first: TreeNode;
  readonly last: TreeNode;
}

/**
 * Places threads by what they cost. The in-process host saves a hand-off for each answer, and costs a rerun whenever it
 * speculated wrongly or another thread came between. All begin there, and those that waste most are moved to workers.
 */
export class CostPlacement implements Placement {
  /** The nodes that each thread made last. A worker would still be waiting at whichever of them is answered next. */
  readonly #latest = new Map<ThreadName, Stretch>();
  /** What each thread's needless reruns have taken since the last eviction. */
  readonly #rerunMs = new Map<ThreadName, number>();
  readonly #evicted = new Set<ThreadName>();
  #wastedMs = 0;
  #absenceMs = FIRST_RETURN_MS;
  #returnAt = 0;

  constructor(readonly host: Host) {}

  get isWasteful(): boolean {
    return this.#wastedMs > MOST_WASTED_MS;
  }

  admits(thread: ThreadName): boolean {
    if (this.#evicted.size > 0 && performance.now() > this.#returnAt) this.#evicted.clear();
    return !this.#evicted.has(thread);
  }

  served(first: TreeNode, last: TreeNode): void {
    const stretch = { first, last };
    this.#latest.set(first.origin.thread, stretch);
    this.#save(answersAfter(first, stretch) + 1);
  }

  /** A rerun is no waste if a worker would have needed it too. */
  reran(node: TreeNode, milliseconds: number): void {
    const { thread } = node.origin;
    const latest = this.#latest.get(thread);
    const unused = latest === undefined ? -1 : answersAfter(node, latest);
    if (unused < 0) return;
    this.#save(-unused);
    this.#wastedMs += milliseconds;
    this.#rerunMs.set(thread, (this.#rerunMs.get(thread) ?? 0) + milliseconds);
  }

  /** Moves out the costlier half of the threads that have wasted anything. */
  evict(): void {
    if (this.#evicted.size === 0) {
      this.#returnAt = performance.now() + this.#absenceMs;
      this.#absenceMs *= 3;
    }
    const costliest = [...this.#rerunMs].sort(([, a], [, b]) => b - a);
    for (const [thread] of costliest.slice(0, Math.ceil(costliest.length / 2))) this.#evicted.add(thread);
    this.#rerunMs.clear();
    this.#wastedMs = 0;
  }

  #save(handOffs: number): void {
    const each = this.#latest.size > 1 ? HAND_OFF_MS : LONE_HAND_OFF_MS;
    this.#wastedMs = Math.max(-MOST_SAVED_MS, this.#wastedMs - handOffs * each);
  }
}

/** How many answers were speculated from `node` to the end of the stretch, or -1 if it is not in it. */
function answersAfter(node: TreeNode, { first, last }: Stretch): number {
  let count = 0;
  for (let made = last; made !== node; ) {
    if (made === first) return -1;
    made = made.parent as TreeNode;
    if (made.needsAnswer) count++;
  }
  return count;
}
