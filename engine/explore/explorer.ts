import { Machine, type World } from '../machine/machine.ts';
import type { SiteTable } from '../protocol/source.ts';
import type { Schedule } from '../protocol/trace.ts';
import { follow } from '../schedule/scheduler.ts';
import { BoundedStrategy } from './exhaustive/bounded.ts';
import { ExhaustiveStrategy } from './exhaustive/exhaustive.ts';
import type { Prover } from './exhaustive/prover.ts';
import type { Remainder, Subtree } from './exhaustive/subtree.ts';
import type { Findings } from './findings.ts';
import type { Plan } from './plan.ts';
import { Rounds } from './rounds/rounds.ts';
import { Scorer, type Study } from './rounds/scoring.ts';
import { Simulator } from './simulation/simulator.ts';
import { AutoStrategy } from './strategies/auto.ts';
import { FaultSampler } from './strategies/faulty.ts';
import { GatherStrategy } from './strategies/gather.ts';
import { GuidePolicy } from './strategies/guide.ts';
import { PctStrategy } from './strategies/pct.ts';
import { RandomStrategy } from './strategies/random.ts';
import { SkewedSampler } from './strategies/skewed.ts';
import { SurwStrategy } from './strategies/surw.ts';
import { WalkStrategy } from './strategies/walk.ts';
import { WindowsStrategy } from './strategies/windows.ts';
import type { Strategy, Work } from './strategy.ts';

/** Studying a run costs more than making one, so after this many that showed nothing new, only some are studied. */
const STALE_RUNS = 48;
const STUDY_INTERVAL = 7;

/** One job's share of a search. The caller drives it a few moves at a time, and decides when to stop. */
export class Explorer {
  readonly #simulator: Simulator;
  readonly #rounds: Rounds;
  readonly #scorer: Scorer;
  readonly #exhaustive: ExhaustiveStrategy;
  readonly #windows: WindowsStrategy;
  readonly #surw: SurwStrategy;
  readonly #gather: GatherStrategy;
  readonly #skewed: SkewedSampler;
  readonly #faulty: FaultSampler;
  readonly #auto: AutoStrategy;
  readonly #strategy: Strategy;
  readonly #guides: Schedule[];
  #work: Work<boolean> | undefined;
  #exhausted = false;
  #staleRuns = 0;

  /** Jobs differ in their randomness. In `auto`, only job 0 attempts a proof. */
  constructor(world: World, sites: SiteTable, plan: Plan, job = 0) {
    const { strategy, preemptionBound, prefix } = plan;
    const machine = new Machine(world, plan.rules, prefix ?? { seed: plan.seed });
    follow(machine, prefix?.choices ?? []);
    // A run against real services cannot be made again just to read its offers.
    if (machine.reachesServices) machine.noteOffers();
    const simulator = new Simulator(machine, sites, plan, job);
    const { start } = simulator;
    this.#simulator = simulator;
    this.#guides = job === 0 ? [...(plan.guides ?? [])] : [];
    this.#rounds = new Rounds(
      simulator,
      start,
      (strategy === 'auto' || strategy === 'windows') && plan.retire !== false && !machine.reachesServices,
    );
    this.#scorer = new Scorer(simulator);
    this.#windows = new WindowsStrategy(simulator, this.#scorer);
    this.#gather = new GatherStrategy(simulator);
    this.#skewed = new SkewedSampler(simulator);
    this.#faulty = new FaultSampler(simulator);
    this.#surw = new SurwStrategy(simulator);
    this.#exhaustive = new ExhaustiveStrategy(simulator);
    const exhaustive: Prover =
      preemptionBound === undefined ? this.#exhaustive : new BoundedStrategy(simulator, preemptionBound);
    const samplers = {
      windows: this.#windows,
      surw: this.#surw,
      gather: this.#gather,
      pct: new PctStrategy(simulator),
      walk: new WalkStrategy(simulator),
      random: new RandomStrategy(simulator),
    };
    const proves = strategy === 'auto' && job === 0 && !machine.reachesServices;
    if (proves) this.#exhaustive.assign([{ seed: plan.seed, path: [] }]);
    this.#auto = new AutoStrategy(simulator, samplers, proves ? exhaustive : undefined, start);
    this.#strategy = { ...samplers, exhaustive, auto: this.#auto }[strategy];
  }

  /** Whether no simulation is under way. */
  get resting(): boolean {
    return this.#work === undefined;
  }

  /** A run that is given up half way would leave its writes in a real service. */
  get mayStop(): boolean {
    return this.resting || !this.#simulator.machine.reachesServices;
  }

  /** Whether there is nothing left to try: the subtrees that it was given are done, or `auto` has its proof. */
  get exhausted(): boolean {
    return this.#exhausted || (this.resting && this.#auto.prover?.idle === true && this.#simulator.ledger.provable);
  }

  /** What has been found since the last `take`, so far. */
  get findings(): Readonly<Findings> {
    return this.#simulator.ledger.findings;
  }

  /** Makes a few moves. */
  advance(): void {
    this.#work ??= this.#nextWork();
    const result = this.#work.next();
    if (!result.done) return;
    this.#work = undefined;
    this.#exhausted = !result.value;
  }

  /** Makes a few moves towards a run that reaches its end or the step limit. Returns whether more are needed. */
  finishRun(): boolean {
    this.#work ??= this.#simulator.playInFull();
    this.advance();
    return this.findings.full === 0;
  }

  take(): Findings {
    return this.#simulator.ledger.take();
  }

  /** Gives the `exhaustive` strategy work. */
  assign(subtrees: readonly Subtree[]): void {
    this.#exhaustive.assign(subtrees);
    if (subtrees.length > 0) this.#exhausted = false;
  }

  /** Takes back all the work that `exhaustive` has left. Only while resting. */
  surrender(): Remainder {
    this.#exhausted = true;
    return this.#exhaustive.surrender();
  }

  #nextWork(): Work<boolean> {
    const guide = this.#guides.shift();
    if (guide !== undefined) return this.#followGuide(guide);
    const isProof = this.#simulator.plan.strategy === 'exhaustive';
    if (isProof) return this.#strategy.simulate(this.#rounds.start);
    if (this.#skewed.isDue) return this.#sampleWith(this.#skewed);
    return this.#faulty.isDue ? this.#sampleWith(this.#faulty) : this.#sample();
  }

  *#sampleWith(sampler: SkewedSampler | FaultSampler): Work<boolean> {
    yield* sampler.simulate();
    return true;
  }

  *#followGuide({ seed, skews, choices }: Schedule): Work<boolean> {
    const simulator = this.#simulator;
    const { start } = this.#rounds;
    simulator.machine.restore(start.snapshot);
    simulator.machine.reseed(seed);
    if (start.length === 0) simulator.machine.skew(skews);
    yield* simulator.play(new GuidePolicy(choices.slice(simulator.plan.prefix?.choices.length ?? 0), simulator.rng));
    const study = this.#scorer.study(start);
    this.#windows.guide(study);
    this.#rounds.add('guide', study);
    return true;
  }

  *#sample(): Work<boolean> {
    const rounds = this.#rounds;
    const { plan, ledger, scout, effort, lengths, machine } = this.#simulator;
    const { count } = ledger;
    const scouts = scout.isOut && (lengths.longest > 0 || scout.isDue(effort));
    if (scouts && !rounds.root.isStart) rounds.abandon();
    const { root } = rounds;
    yield* scouts ? this.#simulator.advanceScout() : this.#strategy.simulate(root);
    const name = plan.strategy === 'auto' ? this.#auto.latest : plan.strategy;
    if (name === 'exhaustive' || ledger.count === count) return true;
    const interval =
      name === plan.strategy && (name === 'random' || name === 'pct') ? STUDY_INTERVAL ** 2 : STUDY_INTERVAL;
    const isStudied = ++this.#staleRuns <= STALE_RUNS || this.#staleRuns % interval === 0 || ledger.failed;
    // A run that is far longer than those that end is costly to study, and no good to branch from.
    const isOverlong = lengths.longest > 0 && machine.length > lengths.longest;
    const study = isStudied && !isOverlong ? this.#scorer.study(root) : undefined;
    if (study !== undefined) this.#learn(study, false);
    if (study !== undefined && root.isStart) this.#auto.noteConflicts(study.contacts.conflicts.length);
    if (!rounds.add(name, study)) return true;
    const retired = yield* rounds.retire();
    if (retired !== undefined) this.#learn(retired, true);
    return true;
  }

  #learn(study: Study, isRetired: boolean): void {
    if (study.isNew && !isRetired) this.#staleRuns = 0;
    this.#windows.learn(study, isRetired);
    this.#gather.learn(study);
    this.#surw.learn(study, isRetired);
  }
}
