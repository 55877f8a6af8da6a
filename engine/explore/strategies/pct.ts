import type { Root } from '../simulation/run.ts';
import type { Simulator } from '../simulation/simulator.ts';
import type { Strategy, Work } from '../strategy.ts';
import { Priorities } from './priorities.ts';

/** Most bugs are shallow, so small depths come up most often. */
const DEPTHS = [1, 2, 2, 2, 3, 3, 3, 4, 4, 5, 7];

const FORGETTING = 0.99;

/** Random priorities with d − 1 change points (Burckhardt et al. 2010), for a mix of depths d. */
export class PctStrategy implements Strategy {
  /** The most real choices that recent runs have had, for each of their steps. */
  #density = 1;
  #runs = 0;

  constructor(readonly simulator: Simulator) {}

  *simulate(root: Root): Work<boolean> {
    const { simulator } = this;
    const { rng, machine } = simulator;
    simulator.begin(root);
    const from = machine.length;
    const expected = Math.max(4, this.#density * (simulator.lengths.usual - from));
    const changes = new Set(Array.from({ length: rng.oneOf(DEPTHS) - 1 }, () => rng.below(expected)));
    const priorities = new Priorities(simulator, rng.chance(0.5));
    /** The threads that are in a boring region, where no change point is spent, with its id. */
    const boring = new Map<string | undefined, number>();
    let choices = 0;
    yield* simulator.play({
      pick(moves) {
        const best = priorities.pick(moves);
        if (moves.length === 1 || boring.has(best.thread) || !changes.has(choices++)) return best;
        priorities.demote(priorities.laneOf(best));
        return priorities.pick(moves);
      },
      saw(step) {
        priorities.saw(step);
        const hint = step.request?.kind === 'hint' ? step.request.hint : undefined;
        if (hint?.type === 'enter' && hint.class === 'boring' && !boring.has(step.thread))
          boring.set(step.thread, hint.id);
        if (hint?.type === 'leave' && boring.get(step.thread) === hint.id) boring.delete(step.thread);
      },
    });
    const density = choices / Math.max(1, machine.length - from);
    this.#density = this.#runs++ === 0 ? density : Math.max(density, FORGETTING * this.#density);
    return true;
  }
}
