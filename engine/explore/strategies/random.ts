import type { Root } from '../simulation/run.ts';
import type { Simulator } from '../simulation/simulator.ts';
import type { Strategy, Work } from '../strategy.ts';

/** Uniform among the enabled moves: the baseline. */
export class RandomStrategy implements Strategy {
  constructor(readonly simulator: Simulator) {}

  *simulate(root: Root): Work<boolean> {
    const { simulator } = this;
    simulator.begin(root);
    yield* simulator.play({
      isLiteral: true,
      pick: (moves) => (moves.length === 1 ? moves[0] : simulator.rng.oneOf(moves)),
    });
    return true;
  }
}
