import { setImmediate as breathe } from 'node:timers/promises';
import type { Remainder, Subtree } from '../explore/exhaustive/subtree.ts';
import type { Explorer } from '../explore/explorer.ts';
import type { Findings } from '../explore/findings.ts';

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

/** How long the event loop may go unserved, and with it Ctrl-C and the other jobs, which wait for their slices. */
const BREATH_MS = 2;

/** Kept across slices, or a row of short ones would never let go. */
let breathed = 0;

/** Once `stopped` is true the slice ends, even in the middle of a simulation, and the explorer is of no more use. */
export async function runSlice(explorer: Explorer, slice: Slice, stopped: () => boolean): Promise<SliceResult> {
  const started = performance.now();
  const { findings } = explorer;
  let now = started;
  explorer.assign(slice.subtrees);
  while (!explorer.exhausted) {
    if (now - breathed >= BREATH_MS) {
      await breathe();
      breathed = performance.now();
      if (stopped()) return { findings: explorer.take(), remainder: undefined, exhausted: false };
    }
    explorer.advance();
    now = performance.now();
    const isSpent =
      findings.simulations >= slice.simulations || findings.steps >= slice.steps || now - started >= slice.milliseconds;
    if (explorer.resting && (isSpent || findings.suspects.length > 0)) break;
  }
  const remainder = slice.shares ? explorer.surrender() : undefined;
  return { findings: explorer.take(), remainder, exhausted: explorer.exhausted };
}
