import { type Bug, bugOf, ENDLESS, identityOf } from '../../analysis/bug.ts';
import { isQueued } from '../../analysis/calls.ts';
import { shortLocation } from '../../analysis/names.ts';
import type { Suspect } from '../../explore/findings.ts';
import { withLeastMargin } from '../../explore/minimise/margin.ts';
import { exactly, nearly, type Trial, Trials } from '../../explore/minimise/trials.ts';
import type { Plan } from '../../explore/plan.ts';
import { UNLIMITED } from '../../explore/slice.ts';
import type { Engine } from '../../hosts/engine.ts';
import { Machine } from '../../machine/machine.ts';
import { caveatAt } from '../../protocol/caveat.ts';
import type { Rules } from '../../protocol/program.ts';
import type { Caveat } from '../../protocol/report.ts';
import type { Step } from '../../protocol/trace.ts';
import { listOf, milliseconds } from '../../protocol/wording.ts';
import { LocalJob } from '../local-job.ts';

/** Longer than anybody sleeps in place of waiting. */
const UNBOUNDED_MS = 600_000;
/** Short of the timeouts that Node and clients put on every connection, which no reader needs to be told of. */
const CONNECTED_MS = 2500;
const MOST_FAILURES = 3;
const MOST_STEPS = 100_000;
/** Enough to halve a delay down to the millisecond. */
const SHRINKING_RUNS = 40;

/** A failure that needs more slack than the search had. */
export interface LateFailure {
  readonly caveat: Caveat;
  readonly bug: Bug;
  /** The lengths of the timers and timed waits that ran out in its run. */
  readonly sleeps: readonly number[];
  /** Set if it needs no more slack after all. The search ran out of budget before it, and it is a bug like any other. */
  readonly missed: Suspect | undefined;
}

export interface Allowance {
  readonly simulations: number;
  readonly milliseconds: number;
  readonly signal: AbortSignal | undefined;
  readonly hasConnections: boolean;
}

/** How long a step asks to sleep, if it does. */
export function sleepOf({ request }: Step): number[] {
  if (request?.kind === 'setTimer') return [request.delay];
  return (request?.kind === 'wait' || request?.kind === 'waitAsync') && request.timeout !== null
    ? [request.timeout]
    : [];
}

/** The background calls, or else the workers, that had begun and not ended by a step. */
function underWayAt(steps: readonly Step[], index: number): Step[] {
  const [calls, workers] = [new Map<string, Step>(), new Map<string | undefined, Step>()];
  for (const step of steps.slice(0, index)) {
    const { request, event, thread } = step;
    if (request?.kind === 'submit' && step.type === 'request') calls.set(`${thread} ${request.id}`, step);
    if (request?.kind === 'spawn') workers.set(request.thread, step);
    if (request?.kind === 'submit' && step.type === 'effect' && isQueued(request))
      calls.delete(`${thread} ${request.id}`);
    if (event?.type === 'done') calls.delete(`${thread} ${event.id}`);
    if (event?.type === 'exit') workers.delete(event.thread);
  }
  return [...(calls.size > 0 ? calls : workers).values()];
}

/** Names what the run's longest delay held up. */
function caveatOf({ steps, delays, margin, schedule }: Trial, bug: Bug, engine: Engine): Caveat {
  const outcome =
    bug.kind === 'failure' && bug.location ? `${shortLocation(bug.location)} fails` : `there is a ${bug.kind}`;
  const lengthOf = (index: number): number => steps[index].time - steps[index - 1].time;
  const [longest] = delays.toSorted((a, b) => lengthOf(b) - lengthOf(a));
  const isSkewed = schedule.skews?.some((skew) => skew.type === 'late' && 2 * skew.ms > margin);
  const held = longest === undefined || isSkewed ? [] : underWayAt(steps, longest);
  const names = held.map(({ request }) => {
    const site = request && engine.site(request.site);
    const started = `the ${request?.kind === 'spawn' && request.title !== undefined ? 'process' : 'worker'} started`;
    return `${request?.kind === 'submit' ? request.label : started}${site ? ` at ${shortLocation(site)}` : ''}`;
  });
  if (held.length === 0) {
    const message = `the program is never held up for ${milliseconds(margin)}, or else ${outcome}`;
    return caveatAt('slack', message, bug.location);
  }
  const [first] = held;
  const subjects = [...new Set(names)];
  const until = delays.findLast((index) => underWayAt(steps, index).includes(first)) ?? longest;
  const takes = `${subjects.length > 1 ? 'take' : 'takes'} under ${milliseconds(steps[until].time - first.time)}`;
  const message = `${listOf(subjects, 3)} ${takes}, or else ${outcome}`;
  return caveatAt('slack', message, engine.site(first.request?.site ?? 0) ?? bug.location);
}

function lateFailure(suspect: Suspect, engine: Engine, plan: Plan, searched: Rules): LateFailure[] {
  const { key, schedule } = suspect;
  const trials = new Trials(new Machine(engine.world, plan.rules));
  const first = trials.insist(schedule, (engine.gateway ? nearly : exactly)(schedule.choices)) as Trial;
  // A real service may answer otherwise.
  if (identityOf(first.ending, engine) !== key) return [];
  trials.allow({ runs: SHRINKING_RUNS, work: MOST_STEPS });
  const trial = withLeastMargin(trials, first, ({ ending }) => identityOf(ending, engine) === key);
  const { steps, ending } = trial;
  const bug = bugOf(ending, steps, engine);
  if (bug === undefined) return [];
  const sleeps = steps.flatMap((step) => {
    if (step.event?.type === 'timer') return sleepOf(steps[step.cause]);
    return step.answer === 'timed-out' ? sleepOf(step) : [];
  });
  const again = new Trials(new Machine(engine.world, searched)).play(trial.schedule, exactly(trial.schedule.choices));
  const isMissed = again !== undefined && identityOf(again.ending, engine) === key;
  const missed = isMissed ? { ...suspect, schedule: again.schedule } : undefined;
  return [{ caveat: caveatOf(trial, bug, engine), bug, sleeps, missed }];
}

/** Searches a little with no bound on how long work is held up. */
export async function lateFailures(engine: Engine, searched: Plan, allowance: Allowance): Promise<LateFailure[]> {
  const rules = {
    ...searched.rules,
    slack: Math.max(searched.rules.slack, allowance.hasConnections ? CONNECTED_MS : UNBOUNDED_MS),
  };
  const plan: Plan = { rules, seed: searched.seed, strategy: 'auto', races: 'off' };
  const job = new LocalJob({ program: engine.program, plan, job: 0, treeMegabytes: 0 }, engine);
  const left = { simulations: allowance.simulations, steps: MOST_STEPS };
  const suspects: Suspect[] = [];
  const interrupt = (): void => {
    left.simulations = 0;
    job.interrupt();
  };
  const alarm = allowance.milliseconds < 2 ** 31 ? setTimeout(interrupt, allowance.milliseconds) : undefined;
  allowance.signal?.addEventListener('abort', interrupt);
  try {
    while (left.simulations > 0 && left.steps > 0 && suspects.length < MOST_FAILURES) {
      const { findings, exhausted } = await job.run({ ...left, milliseconds: UNLIMITED, subtrees: [], shares: false });
      suspects.push(...findings.suspects.filter(({ key }) => key !== ENDLESS));
      left.simulations = exhausted ? 0 : left.simulations - findings.simulations;
      left.steps -= findings.steps;
    }
  } finally {
    clearTimeout(alarm);
    allowance.signal?.removeEventListener('abort', interrupt);
  }
  const failures = suspects.flatMap((suspect) => lateFailure(suspect, engine, plan, searched.rules));
  // These runs begin at the start, since choices mean nothing under other rules. A search from a prefix left some out on purpose.
  return searched.prefix === undefined ? failures : failures.filter(({ missed }) => missed === undefined);
}
