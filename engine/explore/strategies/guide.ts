import type { Move } from '../../machine/move.ts';
import type { Actor } from '../../protocol/names.ts';
import type { Rng } from '../rng.ts';
import { FairPolicy } from '../simulation/fair.ts';
import type { Policy } from '../strategy.ts';

/** How many choices in a row may be passed over to find one that still applies. */
const LOOK_AHEAD = 64;

/** Follows a list of choices as far as it applies, and plays fairly where it does not. */
export class GuidePolicy implements Policy {
  readonly isLiteral = true;
  readonly #fair: FairPolicy;
  #next = 0;

  constructor(
    readonly choices: readonly Actor[],
    rng: Rng,
  ) {
    this.#fair = new FairPolicy(rng);
  }

  pick(moves: readonly Move[]): Move {
    const end = Math.min(this.choices.length, this.#next + LOOK_AHEAD);
    for (let at = this.#next; at < end; at++) {
      const move = moves.find(({ actor }) => actor === this.choices[at]);
      if (move === undefined) continue;
      this.#next = at + 1;
      return move;
    }
    return this.#fair.pick(moves);
  }
}
