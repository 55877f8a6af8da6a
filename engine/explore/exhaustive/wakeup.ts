import { conflict, type Footprint } from './footprint.ts';

/** A node of a wakeup tree: a move to make, and then the branches to follow, in order. */
export interface Branch {
  readonly footprint: Footprint;
  readonly branches: Branch[];
}

const INDEPENDENT = -1;
const BLOCKED = -2;

/**
 * Where `first` stands in `sequence`, if it can be moved to the front. Otherwise INDEPENDENT if it is not there and
 * commutes with all of it, or else BLOCKED.
 */
function positionOf(first: Footprint, sequence: readonly Footprint[]): number {
  for (let at = 0; at < sequence.length; at++) {
    if (sequence[at].move === first.move) return at;
    if (conflict(first, sequence[at])) return BLOCKED;
  }
  return INDEPENDENT;
}

export const isInitial = (first: Footprint, sequence: readonly Footprint[]): boolean =>
  positionOf(first, sequence) >= 0;

/** Whether some run that begins with `sequence` is equivalent to one that begins with `first`. */
export const isWeakInitial = (first: Footprint, sequence: readonly Footprint[]): boolean =>
  positionOf(first, sequence) !== BLOCKED;

/** Adds `sequence`, which it uses up, unless the tree already leads to an equivalent run. Returns how many moves it added. */
export function insert(tree: Branch[], sequence: Footprint[]): number {
  let branches = tree;
  for (let at = 0; at < branches.length; at++) {
    const branch = branches[at];
    const position = positionOf(branch.footprint, sequence);
    if (position === BLOCKED) continue;
    if (position !== INDEPENDENT) sequence.splice(position, 1);
    if (branch.branches.length === 0 || sequence.length === 0) return 0;
    branches = branch.branches;
    at = -1;
  }
  let added: Branch = { footprint: sequence[sequence.length - 1], branches: [] };
  for (let at = sequence.length - 2; at >= 0; at--) added = { footprint: sequence[at], branches: [added] };
  branches.push(added);
  return sequence.length;
}
