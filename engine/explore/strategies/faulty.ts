import type { Fault } from '../../protocol/fault.ts';
import { isFault, keyOfSkews, offersFault, type SkewOffer } from '../../protocol/skew.ts';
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

/**
 * Makes every other simulation one with a fault: it adds one to the run before. The kinds of fault and their lines take
 * turns, and within a line each moment of the run is as likely as any other, so neither an early nor a busy line starves
 * the rest.
 */
export class FaultSampler {
  readonly #tries = new Map<string, number>();
  readonly #tried = new Set<string>();
  #dueAt = 1;
  #rest = 1;

  constructor(readonly simulator: Simulator) {}

  get isDue(): boolean {
    const { machine, ledger, start } = this.simulator;
    const { faults } = machine.rules;
    if (faults === undefined || ledger.count < this.#dueAt || machine.length <= start.length) return false;
    return machine.skews.filter(isFault).length < faults.most;
  }

  *simulate(): Work {
    const { simulator } = this;
    const { machine, ledger, rng, start } = simulator;
    const { seed, skews } = machine;
    const choices = yield* simulator.rereadRun();
    const fault = this.#pick(simulator.offers().filter(offersFault));
    this.#rest = fault === undefined ? Math.min(LONGEST_REST, 2 * this.#rest) : 1;
    this.#dueAt = ledger.count + this.#rest;
    if (fault === undefined) return;

    const varied = fault.kind === 'partitions' && rng.chance(0.5) ? { ...fault, amount: this.#outage() } : fault;
    machine.restore(start.snapshot);
    machine.reseed(seed);
    machine.skew([...skews, varied]);
    const isNew = this.#tried.size < MOST_REMEMBERED && !this.#tried.has(keyOfSkews([fault]));
    if (isNew) this.#tried.add(keyOfSkews([fault]));
    const follows = rng.chance(isNew ? 0.75 : 0.25);
    yield* simulator.play(follows ? new GuidePolicy(choices, rng) : new Priorities(simulator, true, 0.2));
    // Half the time, a run that has room for another fault gets one next.
    this.#dueAt = ledger.count + Number(rng.chance(0.5) || machine.rules.faults?.most === 1);
  }

  #pick(offers: readonly SkewOffer[]): Fault | undefined {
    const { rng } = this.simulator;
    const lines = new Map<string, Fault[]>();
    for (const { skews, site } of offers) {
      const fault = skews[0] as Fault;
      const line = `${fault.kind} ${site}`;
      if (!lines.get(line)?.push(fault)) lines.set(line, [fault]);
    }
    if (lines.size === 0) return undefined;
    // A line with many moments gets more turns, but far from in proportion.
    const load = (line: string): number => (this.#tries.get(line) ?? 0) / Math.sqrt(lines.get(line)?.length ?? 1);
    const line = [...lines.keys()].reduce((least, other) => (load(other) < load(least) ? other : least));
    this.#tries.set(line, (this.#tries.get(line) ?? 0) + 1);
    const faults = lines.get(line) as Fault[];
    let fault = rng.oneOf(faults);
    for (let draw = 1; draw < DRAWS && this.#tried.has(keyOfSkews([fault])); draw++) fault = rng.oneOf(faults);
    return fault;
  }

  /** Any length from the slack to twice that of the run, each order of magnitude alike. */
  #outage(): number {
    const { machine, rng } = this.simulator;
    const least = machine.rules.slack + 1;
    const most = Math.max(4 * least, Math.min(LONGEST_PARTITION_MS, 2 * machine.now));
    return Math.ceil(least * (most / least) ** rng.fraction());
  }
}
