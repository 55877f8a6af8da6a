import type { Fault } from '../../protocol/fault.ts';
import type { Actor } from '../../protocol/names.ts';
import { isFault, keyOfSkews, offersFault } from '../../protocol/skew.ts';
import type { Chance } from '../../protocol/trace.ts';
import type { Simulator } from '../simulation/simulator.ts';
import type { Work } from '../strategy.ts';
import { GuidePolicy } from './guide.ts';
import { Priorities } from './priorities.ts';

/** A program that has offered no fault is asked less and less often, down to once in this many simulations. */
const LONGEST_REST = 64;

const MOST_REMEMBERED = 50_000;

/** How many offers are drawn in the hope of one that has not been tried. */
const DRAWS = 8;

const LONGEST_PARTITION_MS = 60_000;

/** A run longer than this is beyond a proof, which would need the other simulations, so it gets more faults in a row. */
const LONG_RUN = 300;
const FAULTS_OF_LONG_RUN = 4;

/** Messages of one kind mostly begin alike, but for their numbers. */
const shapeOf = (payload = ''): string => payload.slice(0, 48).replace(/[^a-z]+/gi, '');

/** A run to add a fault to. */
interface Base extends Chance {
  readonly choices: readonly Actor[];
  readonly duration: number;
  /** What it offered, by kind of fault, line and kind of message. */
  readonly groups: ReadonlyMap<string, readonly Fault[]>;
  /** How many more times it is to be used. */
  turns: number;
}

/**
 * Adds a fault to the run before, in at least every other simulation. Groups of like faults take turns, and within one
 * each moment of the run is as likely as any other. So neither early calls nor heartbeats starve the rest.
 */
export class FaultSampler {
  readonly #tries = new Map<string, number>();
  readonly #tried = new Set<string>();
  #base: Base | undefined;
  #dueAt = 1;
  #rest = 1;

  constructor(readonly simulator: Simulator) {}

  get isDue(): boolean {
    const { machine, ledger, start } = this.simulator;
    const { faults } = machine.rules;
    if (this.#base !== undefined) return true;
    if (faults === undefined || ledger.count < this.#dueAt || machine.length <= start.length) return false;
    return machine.skews.filter(isFault).length < faults.most;
  }

  *simulate(): Work {
    const { simulator } = this;
    const { machine, ledger, rng, start } = simulator;
    const base = this.#base ?? (yield* this.#readRun());
    const isBarren = base.groups.size === 0;
    this.#base = --base.turns > 0 && !isBarren ? base : undefined;
    this.#rest = isBarren ? Math.min(LONGEST_REST, 2 * this.#rest) : 1;
    this.#dueAt = ledger.count + this.#rest;
    if (isBarren) return;

    const fault = this.#pick(base);
    const isNew = this.#tried.size < MOST_REMEMBERED && !this.#tried.has(keyOfSkews([fault]));
    if (isNew) this.#tried.add(keyOfSkews([fault]));
    const varies = fault.kind === 'partitions' && rng.chance(isNew ? 0.5 : 0.9);
    machine.restore(start.snapshot);
    machine.reseed(base.seed);
    machine.skew([...(base.skews ?? []), varies ? { ...fault, amount: this.#outage(base) } : fault]);
    const follows = rng.chance(isNew ? 0.75 : 0.25);
    yield* simulator.play(follows ? new GuidePolicy(base.choices, rng) : new Priorities(simulator, true, 0.2));
    // Half the time, a run that has room for another fault gets one next.
    this.#dueAt = ledger.count + Number(rng.chance(0.5) || machine.rules.faults?.most === 1);
  }

  *#readRun(): Work<Base> {
    const { simulator } = this;
    const { seed, skews, length, now } = simulator.machine;
    const choices = yield* simulator.rereadRun();
    const groups = new Map<string, Fault[]>();
    for (const offer of simulator.offers().filter(offersFault)) {
      const fault = offer.skews[0] as Fault;
      const group = `${fault.kind} ${offer.site} ${shapeOf(offer.payload)}`;
      if (!groups.get(group)?.push(fault)) groups.set(group, [fault]);
    }
    return { seed, skews, choices, duration: now, groups, turns: length > LONG_RUN ? FAULTS_OF_LONG_RUN : 1 };
  }

  #pick({ groups }: Base): Fault {
    const { rng } = this.simulator;
    if (this.#tries.size > MOST_REMEMBERED) this.#tries.clear();
    // A group with many moments gets more turns, but far from in proportion. Ties are broken at random.
    const loads = [...groups].map(([group, faults]) => {
      const tries = this.#tries.get(group) ?? 0;
      return { group, faults, tries, load: (tries + rng.fraction()) / Math.log2(2 + faults.length) };
    });
    const { group, faults, tries } = loads.reduce((least, other) => (other.load < least.load ? other : least));
    this.#tries.set(group, tries + 1);
    let fault = rng.oneOf(faults);
    for (let draw = 1; draw < DRAWS && this.#tried.has(keyOfSkews([fault])); draw++) fault = rng.oneOf(faults);
    return fault;
  }

  /** Any length from the slack to twice that of the run, each order of magnitude alike. */
  #outage({ duration }: Base): number {
    const { machine, rng } = this.simulator;
    const least = machine.rules.slack + 1;
    const most = Math.max(4 * least, Math.min(LONGEST_PARTITION_MS, 2 * duration));
    return Math.ceil(least * (most / least) ** rng.fraction());
  }
}
