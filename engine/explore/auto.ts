import type { Snapshot } from '../machine/machine.ts';
import type { Simulator } from './simulator.ts';
import type { Strategy, Work } from './strategy.ts';

/** One strategy in the mix. */
export interface Part {
  readonly name: string;
  readonly strategy: Strategy;
  /** Its claim on the search at this moment. 0 leaves it out. */
  share(): number;
}

/** Gives each simulation to the part that is furthest behind its share of the effort. */
export class AutoStrategy implements Strategy {
  /** The part that made the latest simulation. */
  latest: Part;
  /** Effort spent, divided by the share at that time. */
  readonly #spent = new Map<Part, number>();

  constructor(
    readonly simulator: Simulator,
    readonly parts: readonly Part[],
  ) {
    this.latest = parts[0];
  }

  *simulate(root: Snapshot): Work<boolean> {
    const { simulator } = this;
    const active = this.parts.filter((part) => part.share() > 0);
    const spentBy = (part: Part): number => this.#spent.get(part) ?? 0;
    const part = active.reduce((least, other) => (spentBy(other) < spentBy(least) ? other : least));
    // A part that has been left out does not save up.
    for (const other of this.parts) if (spentBy(other) < spentBy(part)) this.#spent.set(other, spentBy(part));
    const share = part.share();
    const before = simulator.effort;
    this.latest = part;
    yield* part.strategy.simulate(root);
    this.#spent.set(part, spentBy(part) + (simulator.effort - before + 1) / share);
    return true;
  }
}
