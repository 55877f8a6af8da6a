import { addOnce, type Control, type Findings, type Gap, Outcomes, type Suspect } from '../explore/findings.ts';
import { addCaveat } from '../protocol/caveat.ts';
import type { Caveat, ExploreReport, RaceReport } from '../protocol/report.ts';
import type { Assumption } from '../protocol/trace.ts';
import { Lingering } from './lingering.ts';
import { MainEnds } from './main-ends.ts';
import type { NumberedRound } from './options.ts';

const ROUNDS_KEPT = 100;

/** The findings of all jobs, added up. */
export class Tally {
  simulations = 0;
  cut = 0;
  full = 0;
  steps = 0;
  rounds: NumberedRound[] = [];
  readonly assumptions: Assumption[] = [];
  readonly caveats: Caveat[] = [];
  readonly mainEnds = new MainEnds();
  readonly lingering = new Lingering();
  control: Control | undefined;
  metHorizon = false;
  hasResourceEvents = false;
  readonly gaps: Gap[] = [];
  readonly pairs = new Set<number>();
  readonly #races = new Map<string, RaceReport>();
  readonly #outcomes = new Outcomes();
  readonly #notes: string[] = [];
  readonly #suspects = new Set<string>();
  #roundCount = 0;

  /** Returns the suspects that are new, with their simulations counted from the start of the search. */
  add(findings: Findings, job: number): Suspect[] {
    this.control ??= findings.control;
    const suspects = [
      ...findings.suspects,
      ...findings.mainEnds.flatMap((end) => this.mainEnds.add(end)),
      ...this.lingering.add(findings),
    ]
      .filter(({ key }, at, all) => !this.#suspects.has(key) && all.findIndex((other) => other.key === key) === at)
      .map((suspect) => ({ ...suspect, control: this.control, simulation: this.simulations + suspect.simulation }));
    for (const { key } of suspects) this.#suspects.add(key);
    this.simulations += findings.simulations;
    this.metHorizon ||= findings.metHorizon;
    this.hasResourceEvents ||= findings.hasResourceEvents;
    this.cut += findings.cut;
    this.full += findings.full;
    this.steps += findings.steps;
    for (const assumption of findings.assumptions) addOnce(this.assumptions, assumption);
    for (const caveat of findings.caveats) addCaveat(this.caveats, caveat);
    for (const gap of findings.gaps) addOnce(this.gaps, gap);
    for (const note of findings.notes) addOnce(this.#notes, note);
    for (const pair of findings.pairs) this.pairs.add(pair);
    for (const [key, race] of findings.races) if (!this.#races.has(key)) this.#races.set(key, race);
    for (const [stdout, count] of findings.outcomes) this.#outcomes.add(stdout, count);
    this.#outcomes.overflowed ||= findings.moreOutcomes;
    const rounds = findings.rounds.map((round) => ({ ...round, job, number: ++this.#roundCount }));
    this.rounds = [...this.rounds, ...rounds].slice(-ROUNDS_KEPT);
    return suspects;
  }

  get races(): RaceReport[] {
    return [...this.#races.values()];
  }

  /** The most common first. */
  get outcomes(): ExploreReport['outcomes'] {
    const outcomes = [...this.#outcomes.counts].map(([stdout, count]) => ({ stdout, count }));
    return outcomes.sort((a, b) => b.count - a.count || (a.stdout < b.stdout ? -1 : 1));
  }

  get notes(): string[] {
    const { overflowed, counts } = this.#outcomes;
    return overflowed ? [...this.#notes, `Only the first ${counts.size} distinct outputs are listed.`] : this.#notes;
  }
}
