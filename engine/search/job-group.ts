import { setTimeout as sleep } from 'node:timers/promises';
import { Frontier, type Subtree } from '../explore/exhaustive/subtree.ts';
import { noFindings, type Suspect } from '../explore/findings.ts';
import type { Job } from '../explore/job.ts';
import type { Plan } from '../explore/plan.ts';
import { type Slice, type SliceResult, UNLIMITED } from '../explore/slice.ts';
import type { Budget } from './options.ts';
import type { Stop } from './scope.ts';
import { Tally } from './tally.ts';

/** A search that is over sooner than this never pays for starting more jobs. */
const ALONE_MS = 150;
const SLICE_MS = 60;

/** For a job that has nobody to share with and nobody to report to. */
const LONE_SLICE_MS = 500;

/** With a budget of simulations, the same is measured in work, so that the result does not depend on timing. */
const ALONE_SHARE = 1 / 16;
const ALONE_SIMULATIONS = { least: 64, most: 8192 };
const ALONE_STEPS = 300_000;
const SLICE_SIMULATIONS = 4096;
const SLICE_STEPS = 200_000;
const TURNS_AHEAD = 32;

/** How many remainders come back between two prunings of the frontier. */
const PRUNE_EVERY = 64;

/** How long a search that is interrupted, or has its bug, waits for the first job's findings. */
const LAST_REPORT_MS = 1000;

const LAST_SLICE: Slice = {
  simulations: UNLIMITED,
  steps: UNLIMITED,
  milliseconds: UNLIMITED,
  subtrees: [],
  shares: false,
  finishes: true,
};

/** A slice takes under a second, so a job elsewhere that has had one for this long may be stuck. */
const SILENT_JOB_MS = 10_000;

export interface JobGroupOptions {
  readonly plan: Plan;
  readonly budget: Budget;
  readonly jobs: number;
  /** Whether anybody looks at the tally before the end. */
  readonly isWatched: boolean;
  startJob(job: number): Job;
  /** Returns whether the search goes on. */
  onSuspect(suspect: Suspect): boolean;
}

/** Shares a search between jobs, and adds up what they find. */
export class JobGroup {
  readonly tally = new Tally();
  readonly jobs: Job[] = [];
  /** Why the search has ended, once it has. */
  stop: Stop | undefined;
  readonly #options: JobGroupOptions;
  /** For the `exhaustive` strategy, the subtrees that no job holds. */
  #frontier: Frontier | undefined;
  /** The jobs that hold subtrees, with those that each was given. */
  readonly #holders = new Map<number, readonly Subtree[]>();
  #remainders = 0;
  /** How many jobs are ready for subtrees. */
  #ready = 1;
  /** By job: what to call so that it is no longer waited for. */
  readonly #waiting: (((result: undefined) => void) | undefined)[] = [];
  /** By job: the last slice that it was given in step with the others. */
  readonly #latest: (Promise<unknown> | undefined)[] = [];
  /** By job: since when it has been waited for. */
  readonly #askedAt: (number | undefined)[] = [];
  #failure: { error: unknown } | undefined;
  /** No more runs are wanted, not even a first one. */
  #isCalledOff = false;
  #lastReportTimer: NodeJS.Timeout | undefined;

  constructor(options: JobGroupOptions) {
    const { strategy, preemptionBound, seed } = options.plan;
    const isBounded = strategy === 'exhaustive' && preemptionBound !== undefined;
    this.#options = isBounded ? { ...options, jobs: 1 } : options;
    if (strategy === 'exhaustive' && !isBounded) this.#frontier = new Frontier(seed);
  }

  end(stop: Stop): void {
    this.stop ??= stop;
    this.#isCalledOff ||= stop === 'interrupted' || stop === 'bug';
    for (const job of this.jobs) job?.interrupt?.();
    for (const [job, wake] of this.#waiting.entries()) {
      // One that is in the middle of a thread's code is heard out, since it may have found a schedule that hangs.
      const isAwaited = job === 0 || (stop === 'budget' && this.jobs[job]?.running?.() !== undefined);
      if (!isAwaited) wake?.(undefined);
    }
    // The first job still reports what it has, but nobody who interrupts waits for it to get through a long computation.
    if (this.#isCalledOff) this.#lastReportTimer ??= setTimeout(() => this.#waiting[0]?.(undefined), LAST_REPORT_MS);
  }

  /** Ends the search with an error, and waits for no job. */
  abandon(error: Error): void {
    if (!this.#isCalledOff) this.#fail(error);
    this.#waiting[0]?.(undefined);
  }

  /** Whether any run has reached its end or the step limit, even one whose job has yet to report it. */
  get hasFullRun(): boolean {
    return this.tally.full > 0 || this.jobs.some((job) => job?.hasFullRun);
  }

  /** Settles when the search has ended, and so has every job. */
  async run(): Promise<void> {
    try {
      this.jobs.push(this.#options.startJob(0));
      await (this.#options.budget.simulations < UNLIMITED ? this.#runInStep() : this.#runFreely());
      this.#noteSilentJobs();
      if (!this.#isCalledOff && this.tally.full === 0) await this.#finishRun();
    } finally {
      this.end('interrupted');
      clearTimeout(this.#lastReportTimer);
      for (const job of this.jobs) job?.close();
    }
    if (this.#failure !== undefined) throw this.#failure.error;
  }

  /** A search that has only cut its runs short says nothing of how the program ends, so one run goes on. */
  async #finishRun(): Promise<void> {
    const result = await new Promise<SliceResult | undefined>((resolve) => {
      this.#waiting[0] = resolve;
      const idle = this.#latest[0] ?? Promise.resolve();
      idle
        .then(() => (this.#isCalledOff ? undefined : this.jobs[0].run(LAST_SLICE)))
        .catch(this.#fail)
        .then(resolve);
    });
    if (result === undefined) return;
    const { findings } = result;
    // A run that never ended adds no outcome, so the count can stay the one that was asked for.
    const isExtra = findings.cut === findings.simulations && this.tally.simulations >= this.#options.budget.simulations;
    for (const suspect of this.tally.add(isExtra ? { ...findings, simulations: 0, cut: 0 } : findings, 0)) {
      if (this.#options.onSuspect(suspect)) continue;
      this.stop = 'bug';
      return;
    }
  }

  #noteSilentJobs(): void {
    const silentMs = Math.max(0, ...this.#askedAt.flatMap((at) => (at === undefined ? [] : performance.now() - at)));
    if (this.stop !== 'budget' || silentMs < SILENT_JOB_MS) return;
    const note = `One share of the search had not reported for ${Math.round(silentMs / 1000)} s. A thread may be stuck there.`;
    this.tally.add({ ...noFindings(), notes: [note] }, 0);
  }

  #fail = (error: unknown): undefined => {
    this.#failure ??= { error };
    this.end('interrupted');
    return undefined;
  };

  /** Each job takes its next slice as soon as it is done with the last. */
  async #runFreely(): Promise<void> {
    const milliseconds = this.#options.jobs > 1 || this.#options.isWatched ? SLICE_MS : LONE_SLICE_MS;
    const limits = { simulations: UNLIMITED, steps: UNLIMITED, milliseconds };
    const work = async (job: number): Promise<void> => {
      if (job > 0) {
        await this.#unlessEnded(job, sleep(ALONE_MS, undefined, { ref: false }));
        if (this.stop !== undefined) return;
        this.jobs[job] = this.#options.startJob(job);
        // Until it has loaded, a job must not hold subtrees that others could be working on.
        if (this.#frontier) await this.#unlessEnded(job, this.jobs[job].run({ ...limits, subtrees: [], shares: true }));
        this.#ready++;
      }
      while (this.stop === undefined) {
        const slice = this.#sliceFor(job, limits, Math.max(1, this.#ready - this.#holders.size));
        const result = slice && (await this.#unlessEnded(job, this.jobs[job].run(slice)));
        if (result !== undefined) this.#accept(job, result);
        else if (slice === undefined) await sleep(1);
        if (this.#holders.size === 0) this.#checkFrontier();
      }
    };
    await Promise.all(Array.from({ length: this.#options.jobs }, (_, job) => work(job).catch(this.#fail)));
  }

  /** Each job takes a slice in each turn, and their results are added in order. */
  async #runInStep(): Promise<void> {
    const { budget, jobs, startJob } = this.#options;
    const { tally } = this;
    const { least, most } = ALONE_SIMULATIONS;
    const alone = Math.min(most, Math.max(least, ALONE_SHARE * budget.simulations));
    const turns: (Promise<SliceResult | undefined> | undefined)[][] = [];
    while (this.stop === undefined) {
      // The others are started half way, so that they have loaded by the time that they are waited for.
      const done = Math.max(tally.simulations / alone, tally.steps / ALONE_STEPS);
      while (done >= 0.5 && this.jobs.length < jobs) this.jobs.push(startJob(this.jobs.length));
      if (done >= 1) this.#ready = jobs;
      const size = Math.min(SLICE_SIMULATIONS, Math.max(16, Math.ceil(tally.simulations / 4)));
      const left = budget.simulations - tally.simulations;
      // Turns that will be the same whatever the earlier ones find are given out early, so that no job waits for another.
      const isSteady = this.#frontier === undefined && this.#ready === jobs && size === SLICE_SIMULATIONS;
      const known = isSteady ? Math.min(TURNS_AHEAD, Math.floor(left / (jobs * size))) : 0;
      while (turns.length < Math.max(1, known)) turns.push(this.#beginTurn(size, left));
      const running = turns.shift() ?? [];
      const results = await Promise.all(running.map((result, job) => result && this.#unlessEnded(job, result)));
      for (const [job, result] of results.entries()) if (result !== undefined) this.#accept(job, result);
      if (this.#holders.size === 0) this.#checkFrontier();
      if (tally.simulations >= budget.simulations) this.end('budget');
    }
  }

  /** Gives each job up to `size` of the simulations that are left, to make once it is through its earlier slices. */
  #beginTurn(size: number, simulationsLeft: number): (Promise<SliceResult | undefined> | undefined)[] {
    let left = simulationsLeft;
    return Array.from({ length: this.#ready }, (_, job) => {
      const sharing = this.#ready - job;
      const simulations = Math.min(size, Math.ceil(left / sharing));
      left -= simulations;
      const limits = { simulations, steps: SLICE_STEPS, milliseconds: UNLIMITED };
      const slice = simulations > 0 ? this.#sliceFor(job, limits, sharing) : undefined;
      if (slice === undefined) return undefined;
      const earlier = this.#latest[job] ?? Promise.resolve();
      const running = earlier.then(() => (this.stop === undefined ? this.jobs[job].run(slice) : undefined));
      // A failure counts only once its turn has come.
      running.catch(() => {});
      this.#latest[job] = running;
      return running;
    });
  }

  /** Undefined if there is nothing for the job to do just now. */
  #sliceFor(job: number, limits: Omit<Slice, 'subtrees' | 'shares'>, parts: number): Slice | undefined {
    if (this.#frontier === undefined) return { ...limits, subtrees: [], shares: false };
    const subtrees = this.#frontier.take(parts);
    if (subtrees.length === 0 && !this.#holders.has(job)) return undefined;
    this.#holders.set(job, [...(this.#holders.get(job) ?? []), ...subtrees]);
    return { ...limits, subtrees, shares: this.#ready > 1 };
  }

  /** Not a race with a promise of the end, which would hold on to every result until then. */
  #unlessEnded<Result>(job: number, running: Promise<Result>): Promise<Result | undefined> {
    return new Promise((resolve) => {
      this.#waiting[job] = resolve;
      if (this.stop !== undefined) resolve(undefined);
      this.#askedAt[job] = performance.now();
      running.catch(this.#fail).then((result) => {
        this.#askedAt[job] = undefined;
        resolve(result);
      });
    });
  }

  #accept(job: number, { findings, remainder, exhausted }: SliceResult): void {
    if (this.stop === 'bug' || this.stop === 'exhausted' || this.#failure !== undefined) return;
    for (const suspect of this.tally.add(findings, job)) {
      if (this.#options.onSuspect(suspect)) continue;
      this.end('bug');
      return;
    }
    if (this.tally.lingering.isHopeless) this.end('budget');
    if (exhausted) this.#holders.delete(job);
    if (remainder !== undefined) {
      this.#frontier?.accept(remainder);
      if (++this.#remainders % PRUNE_EVERY === 0) this.#frontier?.prune([...this.#holders.values()].flat());
    }
    if (exhausted && this.#frontier === undefined) this.end('exhausted');
  }

  /** A program that draws random numbers is searched again with the next seed. */
  #checkFrontier(): void {
    if (this.#frontier === undefined || this.#frontier.size > 0) return;
    if (this.tally.assumptions.includes('random')) this.#frontier = new Frontier(this.#frontier.seed + 1);
    else this.end('exhausted');
  }
}
