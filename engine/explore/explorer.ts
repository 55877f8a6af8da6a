import { Machine, type Snapshot, type World } from '../machine/machine.ts';
import type { SiteTable } from '../protocol/source.ts';
import { follow } from '../schedule/scheduler.ts';
import { AutoStrategy } from './auto.ts';
import { ExhaustiveStrategy } from './exhaustive/exhaustive.ts';
import type { Remainder, Subtree } from './exhaustive/subtree.ts';
import type { Findings } from './findings.ts';
import { PctStrategy } from './pct.ts';
import type { Plan } from './plan.ts';
import { RandomStrategy } from './random.ts';
import { Simulator } from './simulator.ts';
import type { Strategy, Work } from './strategy.ts';

/** One job's share of a search. The caller drives it a few moves at a time, and decides when to stop. */
export class Explorer {
  readonly #simulator: Simulator;
  readonly #start: Snapshot;
  readonly #exhaustive: ExhaustiveStrategy;
  readonly #strategy: Strategy;
  #work: Work<boolean> | undefined;
  #exhausted = false;

  /** Jobs differ in their randomness. In `auto`, only job 0 attempts a proof. */
  constructor(world: World, sites: SiteTable, plan: Plan, job = 0) {
    const machine = new Machine(world, plan.rules, plan.prefix?.seed ?? plan.seed);
    follow(machine, plan.prefix?.choices ?? []);
    const simulator = new Simulator(machine, sites, plan, job);
    this.#simulator = simulator;
    this.#start = machine.snapshot();
    const exhaustive = new ExhaustiveStrategy(simulator);
    this.#exhaustive = exhaustive;
    if (plan.strategy === 'auto' && job === 0) exhaustive.assign([{ seed: plan.seed, path: [] }]);
    const random = new RandomStrategy(simulator);
    const pct = new PctStrategy(simulator);
    const auto = new AutoStrategy(simulator, [
      { name: 'random', strategy: random, share: () => 1 },
      { name: 'pct', strategy: pct, share: () => 2 },
      {
        name: 'exhaustive',
        strategy: exhaustive,
        share: () => Number(!exhaustive.idle && simulator.lengths.longest > 0),
      },
    ]);
    this.#strategy = { auto, exhaustive, random, pct, surw: pct, windows: pct }[plan.strategy];
    this.#proves = plan.strategy === 'auto' && job === 0;
  }

  readonly #proves: boolean;

  /** Whether no simulation is under way. */
  get resting(): boolean {
    return this.#work === undefined;
  }

  /** Whether there is nothing left to try: the subtrees that it was given are done, or `auto` has its proof. */
  get exhausted(): boolean {
    return (
      this.#exhausted || (this.#proves && this.resting && this.#exhaustive.idle && this.#simulator.ledger.provable)
    );
  }

  /** What has been found since the last `take`, so far. */
  get findings(): Readonly<Findings> {
    return this.#simulator.ledger.findings;
  }

  /** Makes a few moves. */
  advance(): void {
    this.#work ??= this.#strategy.simulate(this.#start);
    const result = this.#work.next();
    if (!result.done) return;
    this.#work = undefined;
    this.#exhausted = !result.value;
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
}
