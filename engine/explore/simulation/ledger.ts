import { ENDLESS, identityOf, raceIdentity } from '../../analysis/bug.ts';
import { lingeringOf } from '../../analysis/lingering.ts';
import { shortLocation } from '../../analysis/names.ts';
import { racesOf, reportRace } from '../../analysis/races.ts';
import type { Machine } from '../../machine/machine.ts';
import { addCaveat, caveatAt } from '../../protocol/caveat.ts';
import type { SiteTable } from '../../protocol/source.ts';
import { OBSTACLES, type Schedule } from '../../protocol/trace.ts';
import { addOnce, type Findings, type Gap, noFindings, Outcomes, type Suspect } from '../findings.ts';
import type { Plan } from '../plan.ts';
import { isFull } from './service.ts';

/** A proof looks for races in every run that could have one. */
export type RaceCheck = 'now' | 'sometimes' | 'needless';

/** Outside a proof, races are looked for in runs of this many steps in all, and in this share of the rest. */
const RACE_STEPS = 30_000;
const RACE_SHARE = 1 / 16;

const MOST_MAIN_ENDS = 100;

/** Writes down what each finished simulation showed. */
export class Ledger {
  findings = noFindings();
  /** All simulations of this job so far. */
  count = 0;
  /** False once something has been seen that rules out a proof. */
  provable = true;
  /** Whether the latest simulation showed a bug. */
  failed = false;
  #steps = 0;
  #raceSteps = 0;
  #outcomes = new Outcomes();
  readonly #reported = new Set<string>();
  readonly #mainEnds = new Set<string>();
  readonly #knownRaces = new Set<number>();

  constructor(
    readonly machine: Machine,
    readonly sites: SiteTable,
    readonly races: Plan['races'],
  ) {}

  /** Adds the machine's run. With `loopsAt`, it is a livelock that has shown its loop by that step. */
  add(from: number, raceCheck: RaceCheck, loopsAt: number | undefined): void {
    const { machine, findings } = this;
    const { ending } = machine;
    this.count++;
    this.failed = false;
    this.#steps += machine.length - from;
    findings.simulations++;
    if (isFull(machine)) findings.full++;
    findings.steps += machine.length - from;
    for (const assumption of machine.assumptions) {
      addOnce(findings.assumptions, assumption);
      if (OBSTACLES[assumption] !== undefined) this.provable = false;
    }
    for (const { hint, site } of machine.caveats) {
      // A caveat that has the name of a fault says that there was no such fault.
      if (hint.type === 'caveat' && !machine.rules.faults?.kinds.some((kind) => kind === hint.code))
        addCaveat(findings.caveats, caveatAt(hint.code, hint.message, this.sites.site(site)));
    }
    if (loopsAt !== undefined) {
      this.#suspect(ENDLESS, () => ({ kind: 'livelock', schedule: this.#scheduleUpTo(loopsAt), maxSteps: loopsAt }));
    } else if (ending === undefined || ending.status === 'limit') {
      findings.cut++;
    } else {
      this.#outcomes.add(machine.stdout, 1);
      const kind = ending.status;
      const lingering = lingeringOf(ending, () => machine.trace());
      findings.hasEnded ||= kind === 'ok';
      if (kind === 'ok' && machine.hasResourceEvents) this.#noteCrashes();
      if (kind === 'ok') this.#noteMainCalls();
      else if (lingering !== undefined) this.#noteLingering(identityOf(ending, this.sites) as string, lingering);
      else this.#suspect(identityOf(ending, this.sites) as string, () => ({ kind, schedule: machine.schedule() }));
    }
    if (machine.reachesServices && !this.failed && ending?.status !== 'deadlock')
      findings.control ??= {
        schedule: machine.schedule(),
        maxSteps: ending === undefined ? machine.length : undefined,
      };
    const isDue = this.races === 'error' || this.#raceSteps <= RACE_STEPS + RACE_SHARE * this.#steps;
    if (this.races !== 'off' && (raceCheck === 'now' || (raceCheck === 'sometimes' && isDue))) this.#findRaces();
  }

  noteGap(gap: Gap): void {
    addOnce(this.findings.gaps, gap);
    this.provable = false;
  }

  noteDropped(region: string): void {
    const note = `holdUntil(${JSON.stringify(region)}) was dropped in some runs: no other thread could leave that region.`;
    addOnce(this.findings.notes, note);
  }

  /** What has been found since the last call. */
  take(): Findings {
    const { findings } = this;
    findings.outcomes = [...this.#outcomes.counts];
    findings.metHorizon = this.machine.metHorizon;
    findings.hasResourceEvents = this.machine.hasResourceEvents;
    findings.moreOutcomes = this.#outcomes.overflowed;
    this.findings = noFindings();
    this.#outcomes = new Outcomes();
    return findings;
  }

  #noteLingering(key: string, text: string): void {
    const { findings, machine } = this;
    const simulation = findings.simulations;
    findings.lingering ??= { suspect: { key, kind: 'deadlock', schedule: machine.schedule(), simulation }, text };
  }

  #noteCrashes(): void {
    for (const { message, location } of this.machine.crashes()) {
      if (!message.startsWith('AssertionError')) continue;
      const place = location === undefined ? '' : ` at ${shortLocation(location)}`;
      const advice = "Only the main process decides the verdict, so check the child's exit code.";
      addOnce(this.findings.notes, `A child process died of a failed assertion${place} in runs that passed. ${advice}`);
    }
  }

  #noteMainCalls(): void {
    const { machine, findings } = this;
    const request = machine.last?.request;
    if (request?.kind !== 'exit' || request.calls === undefined || this.#mainEnds.size >= MOST_MAIN_ENDS) return;
    let key = '';
    for (const { name, state } of request.calls) key += `${state} ${name}\n`;
    if (this.#mainEnds.has(key)) return;
    this.#mainEnds.add(key);
    const calls = request.calls.map(({ site, ...call }) => ({ ...call, location: this.sites.site(site) }));
    findings.mainEnds.push({ calls, schedule: machine.schedule(), simulation: findings.simulations });
  }

  #findRaces(): void {
    const { machine, sites } = this;
    const steps = machine.trace();
    this.#raceSteps += steps.length;
    for (const race of racesOf(steps, this.#knownRaces)) {
      const key = raceIdentity(race, steps, sites);
      this.#knownRaces.add(race.key);
      this.findings.races.push([key, reportRace(race, steps, sites)]);
      if (this.races !== 'error') continue;
      const isCut = machine.ending === undefined;
      const maxSteps = isCut ? race.later + 1 : undefined;
      this.#suspect(key, () => ({ kind: 'race', schedule: this.#scheduleUpTo(maxSteps ?? steps.length), maxSteps }));
    }
  }

  #suspect(key: string, describe: () => Omit<Suspect, 'key' | 'simulation'>): void {
    this.failed = true;
    if (this.#reported.has(key)) return;
    this.#reported.add(key);
    this.findings.suspects.push({ ...describe(), key, simulation: this.findings.simulations });
  }

  #scheduleUpTo(length: number): Schedule {
    const moves = this.machine.trace().filter((step) => step.chosen && step.index < length);
    return { ...this.machine.schedule(), choices: moves.map((step) => step.actor) };
  }
}
