import type { Snapshot } from '../../machine/machine.ts';
import type { Move } from '../../machine/move.ts';
import type { Footprint } from './footprint.ts';
import { type Branch, insert, isInitial, isWeakInitial } from './wakeup.ts';

/** A wakeup tree can grow without bound. One that has been given this many moves is dropped, which costs only time. */
const LARGEST_TREE = 50_000;

/**
 * A state on the path that is being explored.
 *
 * A fork is normally *guided*: its wakeup tree says how each later branch begins, so that no run is wasted. That only
 * works if the branches are explored in order, by one job. A *loose* fork keeps just a set of first moves (a source
 * set), and each of its branches is complete by itself, at the price of some runs that end up all asleep.
 */
export class Fork {
  /** Moves whose runs from here are covered elsewhere: earlier branches of this fork or of one above it. */
  sleep: readonly Footprint[];
  readonly wakeup: Branch[];
  /** See `Returns`. */
  snapshot: Snapshot | undefined = undefined;
  /** For a loose fork, the first moves still to be tried. */
  pending: Move[] | undefined = undefined;
  /** For a loose fork that is shared between jobs: sets of moves of which at least one is still to be tried. */
  wishes: Map<string, Move[]> | undefined = undefined;
  #added = 0;

  constructor(
    readonly moves: readonly Move[],
    /** How many steps the run has made when it gets here. */
    readonly steps: number,
    sleep: readonly Footprint[],
    wakeup: Branch[],
    /** The depth of the nearest loose fork above, or -1. No guidance comes from the sleepers of that one or above. */
    readonly looseAbove: number,
  ) {
    this.sleep = sleep;
    this.wakeup = wakeup;
  }

  isAsleep(move: Move): boolean {
    const { sleep } = this;
    for (let at = 0; at < sleep.length; at++) if (sleep[at].move === move) return true;
    return false;
  }

  /** Returns the first moves still to be tried. */
  loosen(): Move[] {
    this.pending ??= this.wakeup.splice(0).map((branch) => branch.footprint.move);
    return this.pending;
  }

  /** For a guided fork: makes sure that some run from here begins as `sequence` does. */
  guide(sequence: Footprint[]): void {
    const { sleep } = this;
    for (let at = 0; at < sleep.length; at++) {
      const sleeper = sleep[at];
      const covered =
        sleeper.depth <= this.looseAbove ? isInitial(sleeper, sequence) : isWeakInitial(sleeper, sequence);
      if (covered) return;
    }
    this.#added += insert(this.wakeup, sequence);
    if (this.#added > LARGEST_TREE) this.loosen();
  }

  /** Makes sure that at least one of `moves` is tried first from here. The first of them is preferred. */
  wish(moves: Move[]): void {
    const pending = this.loosen();
    if (moves.some((move) => this.isAsleep(move) || pending.includes(move))) return;
    if (this.wishes === undefined) pending.push(moves[0]);
    else this.wishes.set(moves.map((move) => move.actor).join(), moves);
  }
}
