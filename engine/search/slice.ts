import type { Remainder, Subtree } from '../explore/exhaustive/subtree.ts';
import type { Explorer } from '../explore/explorer.ts';
import type { Findings } from '../explore/findings.ts';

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
}

export interface SliceResult {
  readonly findings: Findings;
  readonly remainder: Remainder | undefined;
  /** The job has nothing left to try. */
  readonly exhausted: boolean;
}

/** Once `stop` says so the slice ends, even in the middle of a simulation, and the explorer is of no more use. */
export function runSlice(explorer: Explorer, slice: Slice, stop: { readonly stopped: boolean }): SliceResult {
  const deadline = performance.now() + slice.milliseconds;
  const { findings } = explorer;
  explorer.assign(slice.subtrees);
  while (!explorer.exhausted) {
    if (stop.stopped) return { findings: explorer.take(), remainder: undefined, exhausted: false };
    explorer.advance();
    if (!explorer.resting) continue;
    if (findings.simulations >= slice.simulations || findings.steps >= slice.steps) break;
    if (findings.suspects.length > 0 || performance.now() >= deadline) break;
  }
  const remainder = slice.shares ? explorer.surrender() : undefined;
  return { findings: explorer.take(), remainder, exhausted: explorer.exhausted };
}
