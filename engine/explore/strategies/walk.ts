import type { Root } from '../simulation/run.ts';
import type { Simulator } from '../simulation/simulator.ts';
import type { Strategy, Work } from '../strategy.ts';
import { Priorities } from './priorities.ts';

const CHURNS = [1, 0.5, 0.2, 0.05];

/**
 * Random priorities that are drawn again as lanes move, often in some runs and seldom in others. Unlike a uniform
 * choice at each step, this leaves a move waiting for a long time as readily as for a short one.
 */
export class WalkStrategy implements Strategy {
  constructor(readonly simulator: Simulator) {}

  *simulate(root: Root): Work<boolean> {
    const { simulator } = this;
    const { rng } = simulator;
    simulator.begin(root);
    yield* simulator.play(new Priorities(simulator, rng.chance(0.5), rng.oneOf(CHURNS)));
    return true;
  }
}
