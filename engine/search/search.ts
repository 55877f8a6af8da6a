import type { Suspect } from '../explore/findings.ts';
import type { Job, JobBrief } from '../explore/job.ts';
import { Engine } from '../hosts/engine.ts';
import { GatewayThread } from '../hosts/gateway.ts';
import { type Inputs, RealInputs, type RecordedInputs, StoredInputs } from '../hosts/inputs.ts';
import { limitPatience } from '../hosts/patience.ts';
import { DEFAULT_TREE_MB } from '../hosts/threads.ts';
import { InProcessJob } from '../in-process/in-process-job.ts';
import { HeddleError } from '../protocol/error.ts';
import type { ExploreReport } from '../protocol/report.ts';
import { StuckError } from '../protocol/stuck.ts';
import { NO_PROVISOS, type Provisos, provisosOf } from './caveats/index.ts';
import { UnrepeatedError } from './confirm-with-services.ts';
import { confirmProof, explainBug, type FoundBug } from './explain.ts';
import { JobGroup } from './job-group.ts';
import {
  budgetOf,
  defaultJobs,
  type Progress,
  patienceOf,
  planOf,
  type SearchHooks,
  type SearchOptions,
} from './options.ts';
import { incomplete, OvertimeWatch } from './overtime.ts';
import { judge, type Stop } from './scope.ts';

export type { FoundBug } from './explain.ts';
export type { NumberedRound, Progress, SearchHooks, SearchOptions } from './options.ts';

export interface SearchResult {
  readonly report: ExploreReport;
  /** In the order of the report's bugs. */
  readonly bugs: readonly FoundBug[];
  readonly stop: Stop;
  /** The failures behind the report's `slack` caveats. */
  readonly lateFailures: Provisos['lateFailures'];
  /** The last progress, with the rounds and the coverage. */
  readonly progress: Progress;
}

const PROGRESS_MS = 100;

/** A timer cannot wait for ever. */
const LONGEST_ALARM_MS = 60_000;

/** The part of a job's memory that is for its thread trees. */
const TREE_SHARE = 0.8;

/** With `keepGoing`, a search still ends at this many bugs: so many are one bug that has many messages. */
export const MAX_BUGS = 25;

const isLive = (inputs: Inputs | RecordedInputs): inputs is Inputs => 'variable' in inputs;

/**
 * Searches a program for failing schedules. The caller's thread only compiles, reads inputs and explains bugs.
 * Rejects with a HeddleError if the program cannot be run. Nothing that it starts outlives it.
 */
export async function search(options: SearchOptions, hooks: SearchHooks = {}): Promise<SearchResult> {
  if (options.services === undefined) return searchInAnyHost(options, hooks, undefined);
  const gateway = new GatewayThread(options.services, options.program.cwd);
  const alone = { ...options, jobs: 1 };
  try {
    return await searchInAnyHost(alone, hooks, gateway);
  } catch (error) {
    if (!(error instanceof UnrepeatedError) || hooks.signal?.aborted) throw error;
    gateway.keepsTime = true;
    const result = await searchInAnyHost(alone, hooks, gateway);
    const note = `A run ${error.what}, and did not when real time kept up with virtual time, and the date with the real one. The search began again in that way.`;
    return { ...result, report: { ...result.report, notes: [note, ...result.report.notes] } };
  } finally {
    gateway.close();
  }
}

async function searchInAnyHost(
  options: SearchOptions,
  hooks: SearchHooks,
  gateway: GatewayThread | undefined,
): Promise<SearchResult> {
  try {
    return await attempt(options, hooks, InProcessJob, gateway);
  } catch (error) {
    const isNondeterministic =
      error instanceof HeddleError && (error.code === 'nondeterminism' || error.code === 'divergence');
    if (!isNondeterministic || error instanceof UnrepeatedError || hooks.signal?.aborted) throw error;
    // A program can tell one host from another by how deep it gets before its stack overflows. This uses the fewest.
    return attempt({ ...options, jobs: 1 }, hooks, (await import('./local-job.ts')).LocalJob, gateway);
  }
}

type JobKind = new (brief: JobBrief, engine: Engine) => Job;

async function attempt(
  options: SearchOptions,
  hooks: SearchHooks,
  Kind: JobKind,
  gateway: GatewayThread | undefined,
): Promise<SearchResult> {
  const { onProgress, signal } = hooks;
  const checked = planOf(options);
  const budget = budgetOf(options);
  const { program, inputs: given } = options;
  const inputs =
    given === undefined ? new RealInputs(program.allowExec) : isLive(given) ? given : new StoredInputs(given);
  const jobs = options.jobs ?? defaultJobs();
  const megabytes = options.megabytes === undefined ? DEFAULT_TREE_MB / TREE_SHARE : options.megabytes / jobs;
  const treeMegabytes = TREE_SHARE * megabytes;
  const plan = { ...checked, keptMegabytes: megabytes - treeMegabytes };
  const engine = new Engine(program, inputs, { treeMegabytes, gateway });

  const bugs: FoundBug[] = [];
  let provisos = NO_PROVISOS;
  const started = performance.now();
  let confirmingMs = 0;
  let endedAt: number | undefined;
  const seconds = (): number => ((endedAt ?? performance.now()) - started - confirmingMs) / 1000;
  const progress = (): Progress => {
    const { simulations, steps, rounds, outcomes, races, pairs } = group.tally;
    const found = { bugs: bugs.map((bug) => bug.report), races, outcomes, coverage: pairs.size };
    return { simulations, steps, seconds: seconds(), jobs: group.jobs.length, rounds, ...found };
  };
  const interrupt = (): void => group.end('interrupted');
  let alarm: NodeJS.Timeout | undefined;
  // Time spent on explaining does not count, so the alarm may have to be set again.
  const checkTime = (): void => {
    const leftMs = 1000 * (budget.seconds - seconds());
    if (leftMs > 0) alarm = setTimeout(checkTime, Math.min(leftMs, LONGEST_ALARM_MS));
    else group.end('budget');
  };
  const explain = (suspect: Suspect): number => bugs.push(explainBug(suspect, engine, plan.rules, options.out));
  // The bug that ends a search is explained after it, with the cores and a warm host free.
  let lastSuspect: Suspect | undefined;
  const onSuspect = (suspect: Suspect): boolean => {
    if (options.keepGoing !== true || bugs.length + 1 >= MAX_BUGS) {
      lastSuspect = suspect;
      return false;
    }
    const before = performance.now();
    explain(suspect);
    confirmingMs += performance.now() - before;
    return true;
  };
  const startJob = (job: number): Job => {
    const brief = { program, plan, job, treeMegabytes, hasGateway: gateway !== undefined };
    return job > 0 && options.startJob ? options.startJob(brief) : new Kind(brief, engine);
  };
  const group: JobGroup = new JobGroup({
    plan,
    budget,
    jobs,
    isWatched: onProgress !== undefined,
    onSuspect,
    startJob,
  });

  checkTime();
  signal?.addEventListener('abort', interrupt);
  if (signal?.aborted) interrupt();
  const reporter = onProgress && setInterval(() => onProgress(progress()), PROGRESS_MS);
  const watch = new OvertimeWatch(group, budget, engine, hooks.onOvertime);
  const releasePatience = limitPatience(patienceOf(budget));
  const stuck: string[] = [];
  try {
    await group.run().catch((error: unknown) => {
      // The bugs that have been found stand.
      if (!(error instanceof StuckError) || bugs.length === 0) throw error;
      stuck.push(error.message);
    });
    watch.close();
    endedAt = performance.now();
    if (lastSuspect !== undefined) explain(lastSuspect);
    if (bugs.length === 0) group.tally.lingering.check();
    const isProof = judge(plan, group.tally, group.stop as Stop, bugs.length).verdict === 'verified';
    // The calm schedule need not begin with a given prefix.
    if (isProof && plan.prefix === undefined) confirmProof(engine, plan.rules, plan.seed);
    if (bugs.length === 0) provisos = await provisosOf(engine, plan, group.tally, budget, signal);
    const missed = provisos.lateFailures.find((failure) => failure.missed !== undefined)?.missed;
    if (missed !== undefined) {
      group.tally.simulations += missed.simulation;
      explain({ ...missed, control: group.tally.control, simulation: group.tally.simulations });
      provisos = NO_PROVISOS;
    }
  } finally {
    watch.close();
    releasePatience();
    clearTimeout(alarm);
    signal?.removeEventListener('abort', interrupt);
    clearInterval(reporter);
    engine.close();
  }

  bugs.sort((a, b) => a.report.margin - b.report.margin);
  const last = progress();
  onProgress?.(last);
  const stop = group.stop as Stop;
  const { tally } = group;
  if (bugs.length === 0 && tally.full === 0) throw incomplete('before the search was interrupted.', tally.cut);
  const notes = [...tally.notes, ...stuck, ...bugs.flatMap((bug) => bug.notes)];
  const report: ExploreReport = {
    ...judge(plan, tally, stop, bugs.length, gateway?.options.connect),
    simulations: last.simulations,
    seconds: Math.round(last.seconds * 10_000) / 10_000,
    bugs: last.bugs,
    races: last.races,
    outcomes: last.outcomes,
    caveats: provisos.caveats,
    notes:
      bugs.length < MAX_BUGS ? [...notes, ...provisos.notes] : [...notes, `The search stopped at ${MAX_BUGS} bugs.`],
  };
  return { report, bugs, stop, progress: last, lateFailures: provisos.lateFailures };
}
