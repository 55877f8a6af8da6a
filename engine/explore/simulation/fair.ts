import type { Machine } from '../../machine/machine.ts';
import type { Move } from '../../machine/move.ts';
import type { Rng } from '../rng.ts';
import type { Policy, Work } from '../strategy.ts';

/** A running computation pauses after this many moves. */
export const PAUSE_MOVES = 32;

/**
 * Gives every enabled move a chance at every turn, so nothing starves, and threads that keep undoing each other's work
 * fall out of step as they would in real life. A thread tends to go on, as switching costs a hand-off.
 */
export class FairPolicy implements Policy {
  #last: Move | undefined;

  constructor(readonly rng: Rng) {}

  pick(moves: readonly Move[]): Move {
    const last = this.#last;
    if (last?.kind === 'run' && moves.includes(last) && this.rng.chance(0.8)) return last;
    const move = this.rng.oneOf(moves);
    this.#last = move.kind === 'clock' ? this.rng.oneOf(moves) : move;
    return this.#last;
  }
}

/** Plays fairly until the run ends or has `length` steps. */
export function* playFairly(machine: Machine, rng: Rng, length: number): Work {
  const policy = new FairPolicy(rng);
  for (let turn = 1; machine.ending === undefined && machine.length < length; turn++) {
    machine.make(policy.pick(machine.moves));
    if (turn % PAUSE_MOVES === 0) yield;
  }
}
