import type { Actor } from '../../protocol/names.ts';
import { keyOfSkews, type Skew } from '../../protocol/skew.ts';

// An exhaustive search can be cut into subtrees, which are plain JSON and need nothing from each other but a Frontier
// to pass on their backtrack points. However it is cut, and in whatever order the parts are done, each class of runs is
// explored exactly once: a subtree leaves out every run that an earlier branch of one of its forks covers.

/** One fork on the way down to a subtree: the branch taken, and the branches that were handed out before it. */
export type Turn = readonly [taken: Actor, ...earlier: Actor[]];

/** All the runs that begin with the moves of `path`, less those that earlier branches cover. */
export interface Subtree {
  readonly seed: number;
  /** Absent for exact time. */
  readonly skews?: readonly Skew[] | undefined;
  readonly path: readonly Turn[];
}

/** A backtrack point found above a job's subtree: at the fork that `path` leads to, one of `anyOf` has to be tried. */
export interface Wish extends Subtree {
  readonly anyOf: readonly Actor[];
}

/** What is left when a job stops working on its subtrees. */
export interface Remainder {
  readonly subtrees: readonly Subtree[];
  readonly wishes: readonly Wish[];
  /** Skews that its runs offered, and that it has not begun on. */
  readonly offered: readonly (readonly Skew[])[];
}

interface SharedFork {
  readonly branches: Map<Actor, SharedFork | undefined>;
}

/** The subtrees that nobody is working on, and the forks above them. */
export class Frontier {
  /** One tree for exact time, and one for each skew. */
  readonly #roots = new Map<string, SharedFork>();
  #waiting: Subtree[];

  constructor(readonly seed: number) {
    this.#waiting = [{ seed, path: [] }];
  }

  /** When this is 0 and no job holds a subtree, the search is complete. */
  get size(): number {
    return this.#waiting.length;
  }

  /** Hands out one part in `parts` of what is waiting, large and small subtrees alike. */
  take(parts: number): Subtree[] {
    const waiting = this.#waiting.sort((a, b) => b.path.length - a.path.length);
    const isTaken = (at: number): boolean => at % parts === 0 && at < parts * MOST_AT_ONCE;
    this.#waiting = waiting.filter((_, at) => !isTaken(at));
    return waiting.filter((_, at) => isTaken(at));
  }

  /** Takes back subtrees whose job was lost. */
  restore(subtrees: readonly Subtree[]): void {
    this.#waiting.push(...subtrees);
  }

  accept({ subtrees, wishes, offered }: Remainder): void {
    for (const subtree of subtrees) this.#forkAt(subtree);
    this.#waiting.push(...subtrees);
    for (const skews of offered) {
      if (this.#roots.has(keyOfSkews(skews))) continue;
      this.#rootOf(skews);
      this.#waiting.push({ seed: this.seed, skews, path: [] });
    }
    for (const wish of wishes) {
      const { skews, path, anyOf } = wish;
      const { branches } = this.#forkAt(wish);
      if (anyOf.some((actor) => branches.has(actor))) continue;
      this.#waiting.push({ seed: this.seed, skews, path: [...path, [anyOf[0], ...branches.keys()]] });
      branches.set(anyOf[0], undefined);
    }
  }

  /** Forgets the forks that no subtree lies below any more. `held` are all that jobs have and have yet to hand back. */
  prune(held: readonly Subtree[]): void {
    const live = new Set(this.#roots.values());
    for (const { skews, path } of [...this.#waiting, ...held]) {
      let fork: SharedFork | undefined = this.#rootOf(skews);
      for (const [taken] of path) {
        fork = fork.branches.get(taken);
        if (fork === undefined) break;
        live.add(fork);
      }
    }
    for (const { branches } of live) {
      for (const [actor, below] of branches)
        if (below !== undefined && !live.has(below)) branches.set(actor, undefined);
    }
  }

  #rootOf(skews: Subtree['skews']): SharedFork {
    const root = this.#roots.get(keyOfSkews(skews)) ?? { branches: new Map() };
    this.#roots.set(keyOfSkews(skews), root);
    return root;
  }

  /** Also notes every branch on the way. */
  #forkAt({ skews, path }: Subtree): SharedFork {
    let fork = this.#rootOf(skews);
    for (const turn of path) {
      const { branches } = fork;
      for (let at = 1; at < turn.length; at++) if (!branches.has(turn[at])) branches.set(turn[at], undefined);
      fork = branches.get(turn[0]) ?? { branches: new Map() };
      branches.set(turn[0], fork);
    }
    return fork;
  }
}

/** Deep subtrees go first and only so many at a time, so that the frontier stays small. */
const MOST_AT_ONCE = 64;
