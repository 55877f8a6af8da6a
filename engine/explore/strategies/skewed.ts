import type { Actor } from '../../protocol/names.ts';
import { delayOf, keyOfSkews, offersFault, type Skew, type SkewOffer } from '../../protocol/skew.ts';
import type { Simulator } from '../simulation/simulator.ts';
import type { Work } from '../strategy.ts';
import { GuidePolicy } from './guide.ts';
import { Priorities } from './priorities.ts';

/** Bugs that need only an order are looked for first. */
const SIMULATIONS_FIRST = 8;

/** One simulation in this many is skewed: while there are offers to try, and after that. */
const EAGER_INTERVAL = 4;
const LATER_INTERVAL = 16;

/** A new run is read for its offers at one turn in this many. */
const READ_EVERY = 4;

const MOST_OFFERS = 2048;
const MOST_AT_ONCE = 4;

interface Candidate extends SkewOffer {
  /** The run that offered it. */
  readonly seed: number;
  readonly choices: readonly Actor[];
}

const totalDelay = ({ skews }: SkewOffer): number => skews.reduce((sum, skew) => sum + delayOf(skew), 0);

/**
 * Samples runs in which time is not exact. Each offer is tried once on the run that made it, sites that have had the
 * fewest tries first and short delays before long ones. After that, several are tried at once.
 */
export class SkewedSampler {
  readonly #known = new Map<string, Candidate>();
  readonly #untried: Candidate[] = [];
  readonly #tries = new Map<number, number>();
  #dueAt = SIMULATIONS_FIRST;
  #turns = 0;

  constructor(readonly simulator: Simulator) {}

  /** Ask with the machine at the end of a run. */
  get isDue(): boolean {
    const { machine, ledger } = this.simulator;
    return ledger.count >= this.#dueAt && machine.ending !== undefined && machine.offersSkews;
  }

  *simulate(): Work {
    const { simulator } = this;
    const { machine, ledger, rng, start } = simulator;
    if (this.#turns++ % READ_EVERY === 0) yield* this.#readOffers();
    const fresh = this.#takeUntried();
    // A program with little to offer has had it all tried soon, and one with nothing is seldom asked again.
    const interval = this.#known.size === 0 ? LATER_INTERVAL * this.#turns : LATER_INTERVAL;
    this.#dueAt = ledger.count + (this.#untried.length > 0 ? EAGER_INTERVAL : interval);
    if (this.#known.size === 0) return;

    simulator.begin(start);
    const skews = fresh?.skews ?? this.#mixture();
    machine.skew([...machine.skews, ...skews]);
    if (fresh !== undefined) machine.reseed(fresh.seed);
    const follows = fresh !== undefined && rng.chance(0.5);
    yield* simulator.play(follows ? new GuidePolicy(fresh.choices, rng) : new Priorities(simulator, true, 0.2));
  }

  *#readOffers(): Work {
    const { seed } = this.simulator.machine;
    const choices = yield* this.simulator.rereadRun();
    for (const offer of this.simulator.offers()) {
      if (offersFault(offer)) continue;
      const key = keyOfSkews(offer.skews);
      if (this.#known.has(key) || this.#known.size >= MOST_OFFERS) continue;
      const candidate = { ...offer, seed, choices };
      this.#known.set(key, candidate);
      this.#untried.push(candidate);
    }
  }

  #takeUntried(): Candidate | undefined {
    const triesOf = ({ site }: Candidate): number => this.#tries.get(site) ?? 0;
    const untried = this.#untried;
    let best = 0;
    for (let at = 1; at < untried.length; at++) {
      if ((triesOf(untried[at]) - triesOf(untried[best]) || totalDelay(untried[at]) - totalDelay(untried[best])) < 0) {
        best = at;
      }
    }
    const [taken] = untried.splice(best, 1);
    if (taken !== undefined) this.#tries.set(taken.site, triesOf(taken) + 1);
    return taken;
  }

  /** A few offers, some with other delays than were offered. */
  #mixture(): Skew[] {
    const { rng, machine } = this.simulator;
    const known = [...this.#known.values()];
    const skews = Array.from({ length: 1 + rng.below(MOST_AT_ONCE) }, () => rng.oneOf(known).skews).flat();
    const anyDelay = (): number => Math.ceil(machine.rules.slack ** rng.fraction());
    return skews.map((skew) => (skew.type === 'late' && rng.chance(0.5) ? { ...skew, ms: anyDelay() } : skew));
  }
}
