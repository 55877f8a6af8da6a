import { availableParallelism } from 'node:os';
import type { Round } from '../explore/findings.ts';
import type { Job, JobBrief } from '../explore/job.ts';
import { type Plan, STRATEGIES } from '../explore/plan.ts';
import type { Inputs, RecordedInputs } from '../hosts/inputs.ts';
import { DEFAULT_OVERTIME_SECONDS } from '../hosts/patience.ts';
import { HeddleError } from '../protocol/error.ts';
import type { ServiceOptions } from '../protocol/gateway.ts';
import { DEFAULT_RULES, type Program, type Rules } from '../protocol/program.ts';
import type { BugReport, ExploreReport } from '../protocol/report.ts';

export { type Breakpoint, STRATEGIES, type StrategyName, type Watchpoint } from '../explore/plan.ts';

export const DEFAULT_SECONDS = 30;
export const MAX_JOBS = 64;

/** Each job has its own hosts and trees, so more than this must be asked for. */
export const defaultJobs = (): number => Math.min(availableParallelism(), 4);

export interface SearchOptions extends Partial<Omit<Plan, 'rules' | 'keptMegabytes'>> {
  readonly program: Program;
  /** This machine's by default. */
  readonly inputs?: Inputs | RecordedInputs | undefined;
  readonly rules?: Partial<Rules> | undefined;
  /** The real services that the search may reach. They are those of the program's `connect`. */
  readonly services?: ServiceOptions | undefined;
  /** The search ends when either budget is spent. With neither, it has 30 seconds. */
  readonly seconds?: number | undefined;
  readonly simulations?: number | undefined;
  /** How many seconds past its budget it may wait for a first full run, or for a thread to make a step. */
  readonly overtime?: number | undefined;
  readonly jobs?: number | undefined;
  readonly keepGoing?: boolean | undefined;
  /** The folder for packages. By default none is written, and each bug's `package` is empty. */
  readonly out?: string | undefined;
  /** The cap on what all jobs together remember of earlier runs: their thread trees, and the runs to branch from. */
  readonly megabytes?: number | undefined;
  /** Starts each job after the first, in place of a worker of this process. */
  readonly startJob?: ((brief: JobBrief) => Job) | undefined;
}

export interface NumberedRound extends Round {
  /** Counts from 1, over all jobs. */
  readonly number: number;
  readonly job: number;
}

export interface Progress {
  readonly simulations: number;
  readonly steps: number;
  readonly seconds: number;
  /** How many jobs have started. */
  readonly jobs: number;
  /** The latest rounds, oldest first. */
  readonly rounds: readonly NumberedRound[];
  readonly outcomes: ExploreReport['outcomes'];
  /** How many pairs of sites have been seen to communicate. */
  readonly coverage: number;
  readonly races: ExploreReport['races'];
  readonly bugs: readonly BugReport[];
}

export interface SearchHooks {
  /** Called about ten times a second, and once at the end. */
  readonly onProgress?: ((progress: Progress) => void) | undefined;
  /** Told now and then why the search is going on past its budget. */
  readonly onOvertime?: ((message: string) => void) | undefined;
  /** Ends the search, which then reports what it has found. */
  readonly signal?: AbortSignal | undefined;
}

export interface Budget {
  readonly seconds: number;
  readonly simulations: number;
  readonly overtime: number;
}

function check(holds: boolean, message: string): void {
  if (!holds) throw new HeddleError('usage', message);
}

function checkCount(name: string, value: number | undefined, least: number, most = Number.MAX_SAFE_INTEGER): void {
  const fits = value === undefined || (Number.isInteger(value) && value >= least && value <= most);
  const range = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
  check(fits, `${name} must be a whole number ${range}, not ${value}`);
}

function checkChoice(name: string, value: string, choices: readonly string[]): void {
  check(choices.includes(value), `${name} must be one of ${choices.join(', ')}, not ${value}`);
}

/** Checks the options, and fills in the defaults. */
export function planOf(options: SearchOptions): Plan {
  const { strategy = 'auto', seed = 0, races = 'warn', preemptionBound } = options;
  const {
    slack = DEFAULT_RULES.slack,
    events = DEFAULT_RULES.events,
    maxSteps = DEFAULT_RULES.maxSteps,
  } = options.rules ?? {};
  checkChoice('strategy', strategy, STRATEGIES);
  checkChoice('races', races, ['warn', 'error', 'off']);
  checkChoice('events', events, ['explore', 'fixed']);
  checkCount('seed', seed, 0);
  checkCount('maxSteps', maxSteps, 1);
  checkCount('jobs', options.jobs, 1, MAX_JOBS);
  checkCount('megabytes', options.megabytes, 1);
  checkCount('preemptionBound', preemptionBound, 0);
  check(Number.isFinite(slack) && slack >= 0, `slack must be a number of at least 0, not ${slack}`);
  check(
    preemptionBound === undefined || strategy === 'exhaustive' || strategy === 'auto',
    `A preemption bound limits the exhaustive search, so it cannot go with the ${strategy} strategy`,
  );
  if (options.services !== undefined) {
    const why = 'a real service has no snapshots';
    check(strategy !== 'exhaustive' && preemptionBound === undefined, `There can be no proof with --connect: ${why}`);
    check(options.prefix === undefined, `A search with --connect begins at the start of the program: ${why}`);
  }
  const { prefix, guides, breakpoints, watchpoints, retire } = options;
  const { mustFinish, expectedStdout, faults, abruptExits = DEFAULT_RULES.abruptExits } = options.rules ?? {};
  const rules = { slack, events, maxSteps, mustFinish, expectedStdout, abruptExits, faults };
  checkCount('maxFaults', faults?.most, 1);
  return { rules, strategy, seed, races, preemptionBound, prefix, guides, breakpoints, watchpoints, retire };
}

export function budgetOf({
  seconds,
  simulations,
  overtime = DEFAULT_OVERTIME_SECONDS,
}: Partial<SearchOptions>): Budget {
  check(overtime > 0, `The overtime must be a number of seconds above 0, not ${overtime}`);
  checkCount('simulations', simulations, 1);
  check(seconds === undefined || seconds > 0, `The time must be a number of seconds above 0, not ${seconds}`);
  return {
    seconds: seconds ?? (simulations === undefined ? DEFAULT_SECONDS : Number.POSITIVE_INFINITY),
    simulations: simulations ?? Number.POSITIVE_INFINITY,
    overtime,
  };
}

/** The longest that a thread may run with no step, in a search with this budget and in the reruns after it. */
export function patienceOf({ seconds, overtime }: Budget): number {
  return (Number.isFinite(seconds) ? seconds : 0) + overtime;
}
