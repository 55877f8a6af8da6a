import type { Machine, Snapshot } from '../../machine/machine.ts';
import type { Chance, Step } from '../../protocol/trace.ts';
import type { Work } from '../strategy.ts';
import { PAUSE_MOVES } from './fair.ts';

/** Where the simulations of a round begin: a point on the root run. */
export interface Root {
  readonly snapshot: Snapshot;
  /** How many steps lead to it. */
  readonly length: number;
  /** Whether it is the start of the search, which every run passes through. */
  readonly isStart: boolean;
}

/** A simulation that has been kept, to branch off from. */
export interface Run extends Chance {
  /** From the start of the program. */
  readonly steps: readonly Step[];
  /** The latest root that it is known to pass through. */
  root: Root;
}

export const passesThrough = (run: Run, root: Root): boolean => root.isStart || run.root === root;

/** Takes the machine from `root` along `run`, to just before the move that holds step `index`. */
export function* seek(machine: Machine, root: Root, run: Run, index: number): Work {
  const { steps } = run;
  let point = index;
  while (point > root.length && !steps[point].chosen) point--;
  machine.restore(root.snapshot);
  machine.reseed(run.seed);
  machine.skew(run.skews);
  for (let turn = 1; machine.length < point; turn++) {
    const { actor } = steps[machine.length];
    // A real service may answer otherwise this time, and the run then goes its own way.
    if (machine.reachesServices && machine.moveOf(actor) === undefined) return;
    machine.step(actor);
    if (turn % (8 * PAUSE_MOVES) === 0) yield;
  }
}
