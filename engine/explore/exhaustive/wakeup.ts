import { conflict, type Footprint } from './footprint.ts';

/** A node of a wakeup tree: a move to make, and then the branches to follow, in order. */
export interface Branch {
  readonly footprint: Footprint;
  readonly branches: Branch[];
}

const INDEPENDENT = -1;
const BLOCKED = -2;

/**
 * Where `first` stands in `sequence` from `start` on, if it can be moved to the front. Otherwise INDEPENDENT if it is not there and
 * commutes with all of it, or else BLOCKED.
 */
function positionOf(first: Footprint, sequence: readonly Footprint[], start: number): number {
  for (let at = start; at < sequence.length; at++) {
    if (sequence[at].move === first.move) return at;
    if (conflict(first, sequence[at])) return BLOCKED;
  }
  return INDEPENDENT;
}

export const isInitial = (first: Footprint, sequence: readonly Footprint[]): boolean =>
  positionOf(first, sequence, 0) >= 0;

/** Whether some run that begins with `sequence` is equivalent to one that begins with `first`. */
export const isWeakInitial = (first: Footprint, sequence: readonly Footprint[]): boolean =>
  positionOf(first, sequence, 0) !== BLOCKED;

/** Adds `sequence`, which it uses up, unless the tree already leads to an equivalent run. Returns how many moves it added. */
export function insert(tree: Branch[], sequence: Footprint[]): number {
  let branches = tree;
  let start = 0;
  for (let at = 0; at < branches.length; at++) {
    const branch = branches[at];
    const position = positionOf(branch.footprint, sequence, start);
    if (position === BLOCKED) continue;
    if (position !== INDEPENDENT) {
      // It is nearly always at the front, so the moves before it close up, and not those after.
      for (let to = position; to > start; to--) sequence[to] = sequence[to - 1];
      start++;
    }
    if (branch.branches.length === 0 || start === sequence.length) return 0;
    branches = branch.branches;
    at = -1;
  }
  let added: Branch = { footprint: sequence[sequence.length - 1], branches: [] };
  for (let at = sequence.length - 2; at >= start; at--) added = { footprint: sequence[at], branches: [added] };
  branches.push(added);
  return sequence.length - start;
}
