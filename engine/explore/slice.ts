import type { Remainder, Subtree } from './exhaustive/subtree.ts';
import type { Explorer } from './explorer.ts';
import type { Findings } from './findings.ts';

/** A limit that is never reached. Slices travel as JSON, which has no infinity. */
export const UNLIMITED = Number.MAX_SAFE_INTEGER;

/** A stretch of work for one job. It ends, between two simulations, at the first of its limits or at a suspect. */
export interface Slice {
  readonly simulations: number;
  readonly steps: number;
  readonly milliseconds: number;
  /** More work for the `exhaustive` strategy. */
  readonly subtrees: readonly Subtree[];
  /** Whether the job then hands back what is left of its subtrees, for others to share. */
  readonly shares: boolean;
  /** The slice has no limits, and only takes one run to its end or the step limit. */
  readonly finishes?: boolean;
}

export interface SliceResult {
  readonly findings: Findings;
  readonly remainder: Remainder | undefined;
  /** The job has nothing left to try. */
  readonly exhausted: boolean;
}

/** A slice that is under way. */
export class SliceRun {
  readonly #explorer: Explorer;
  readonly #slice: Slice;
  readonly #deadline: number;
  #isOver = false;

  constructor(explorer: Explorer, slice: Slice) {
    this.#explorer = explorer;
    this.#slice = slice;
    this.#deadline = performance.now() + slice.milliseconds;
    explorer.assign(slice.subtrees);
  }

  /** Makes a few moves. Returns whether the slice goes on. */
  advance(): boolean {
    const explorer = this.#explorer;
    if (this.#slice.finishes) return explorer.finishRun();
    if (!explorer.exhausted) explorer.advance();
    this.#isOver = explorer.exhausted || (explorer.resting && this.#isSpent());
    return !this.#isOver;
  }

  /** If the slice is not over, this is what it has found so far, and the explorer can only finish a run. */
  finish(): SliceResult {
    const explorer = this.#explorer;
    const remainder = this.#isOver && this.#slice.shares ? explorer.surrender() : undefined;
    return { findings: explorer.take(), remainder, exhausted: this.#isOver && explorer.exhausted };
  }

  #isSpent(): boolean {
    const { simulations, steps, suspects, mainEnds } = this.#explorer.findings;
    const isFull = simulations >= this.#slice.simulations || steps >= this.#slice.steps;
    // A new way for the main calls to stand may show a deadlock, beside one that another job has seen.
    return isFull || suspects.length > 0 || mainEnds.length > 0 || performance.now() >= this.#deadline;
  }
}
