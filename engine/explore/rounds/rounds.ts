import type { Round } from '../findings.ts';
import { type Root, seek } from '../simulation/run.ts';
import type { Simulator } from '../simulation/simulator.ts';
import type { Work } from '../strategy.ts';
import { BORING } from './interest.ts';
import type { Study } from './scoring.ts';

/** Any bug can be reached from the start, so rounds there are longer than those further on. */
const SIMULATIONS_AT_START = 40;
const SIMULATIONS_FURTHER_ON = 8;
const MOST_SIMULATIONS = 400;

/** A round of long simulations ends early, after this many steps. */
const ROUND_STEPS = 250_000;

/** A score past this ends the round at once, unless it is among the first few, where everything is new. */
export const THRESHOLD = 35;
const FIRST_FEW = 2;

/** With fewer steps than this left, the root goes back to the start. */
const LAST_STRETCH = 8;

/** Replaying a run that is shorter than this costs little, so its root seldom goes far. */
const SHORT_RUN = 3000;

/** How many finished rounds wait to be reported. */
const ROUNDS_KEPT = 20;

/** Groups simulations into rounds, retires the best of each, and moves the root along it. */
export class Rounds {
  root: Root;
  #simulations: Round['simulations'][number][] = [];
  #steps = 0;
  #best: { study: Study; at: number } | undefined;

  /** Unless it `retires`, the root stays at the start, and rounds only serve to report. */
  constructor(
    readonly simulator: Simulator,
    readonly start: Root,
    readonly retires: boolean,
  ) {
    this.root = start;
  }

  /** Adds the simulation that the machine has just made. Returns whether the round is over. */
  add(strategy: string, study: Study | undefined): boolean {
    const { machine, ledger } = this.simulator;
    const steps = machine.length - this.root.length;
    const score = study?.score ?? 0;
    const count = this.#simulations.push({ strategy, score: Math.round(score * 100) / 100, steps });
    this.#steps += steps;
    if (study !== undefined && score >= (this.#best?.study.score ?? 0)) this.#best = { study, at: count - 1 };
    if (score > THRESHOLD && (ledger.count > FIRST_FEW || ledger.failed)) return true;
    // A root that was costly to reach, and is cheap to go on from, is made good use of.
    const bonus = this.root.length / (16 * (1 + steps));
    const size = this.root.isStart ? SIMULATIONS_AT_START : SIMULATIONS_FURTHER_ON + bonus;
    return count >= Math.min(size, MOST_SIMULATIONS) || (count >= 3 && this.#steps >= ROUND_STEPS);
  }

  /** Forgets the round, and goes back to the start. */
  abandon(): void {
    this.root = this.start;
    this.#simulations = [];
    this.#steps = 0;
    this.#best = undefined;
  }

  /** Ends the round. Returns the retired run if the next round begins further along it. */
  *retire(): Work<Study | undefined> {
    const { machine, ledger } = this.simulator;
    const study = this.#best?.study;
    const { rounds } = ledger.findings;
    rounds.push({ start: this.root.length, simulations: this.#simulations, retired: this.#best?.at ?? 0 });
    if (rounds.length > ROUNDS_KEPT) rounds.shift();
    const point = study && this.retires ? this.#nextPoint(study) : undefined;
    const { root } = this;
    this.abandon();
    if (study === undefined || point === undefined) return undefined;
    yield* seek(machine, root, study, point);
    this.root = { snapshot: machine.snapshot(), length: machine.length, isStart: false };
    study.root = this.root;
    return study;
  }

  /**
   * Where some line that takes part in a conflict first runs, not far on, so that a harmless stretch or a long loop is passed in
   * one stride. If no new line is left, half way to the end.
   */
  #nextPoint({ steps, contacts, interest, labels }: Study): number | undefined {
    const { rng, lengths } = this.simulator;
    const from = this.root.length;
    const isShort = steps.length < SHORT_RUN;
    if (rng.chance(isShort || lengths.longest === 0 ? 0.5 : 0.05)) return undefined;
    const tasks = contacts.flows.filter(({ earlier, later }) => earlier >= 0 && steps[later].event !== undefined);
    const contended = new Set<number>();
    for (const { earlier, later } of [...contacts.conflicts, ...tasks])
      contended.add(labels[earlier]).add(labels[later]);
    const firsts = new Map<number, number>();
    for (let index = steps.length - 1; index >= from; index--) {
      if (contended.has(labels[index]) && interest.steps[index] !== BORING) firsts.set(labels[index], index);
    }
    // A stride has to save a good part of what is left, or a run of many lines would be crossed line by line.
    const least = from + (steps.length - from) / 8;
    const points = [...firsts.values()].filter((index) => index > least).sort((a, b) => a - b);
    const near = points.slice(0, isShort ? Math.ceil(points.length / 2) : 1);
    const halfway = firsts.size > 0 ? (from + steps.length) >> 1 : undefined;
    const point = near.length > 0 ? rng.oneOf(near) : halfway;
    return point !== undefined && steps.length - point >= LAST_STRETCH ? point : undefined;
  }
}
