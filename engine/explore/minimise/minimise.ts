import type { Machine } from '../../machine/machine.ts';
import { type Actor, CLOCK, threadOf } from '../../protocol/names.ts';
import type { Schedule } from '../../protocol/trace.ts';
import { CalmScheduler } from '../../schedule/calm.ts';
import { LenientScheduler, type Turn } from '../../schedule/lenient.ts';
import type { Scheduler } from '../../schedule/scheduler.ts';
import { withLeastMargin } from './margin.ts';
import { nearestPassing } from './passing.ts';
import {
  type Allowance,
  type CostedTurn,
  costedTurns,
  exactly,
  runningThread,
  type Trial,
  Trials,
  workOf,
} from './trials.ts';

export type { Trial };

export interface Minimised {
  readonly failing: Trial;
  /** Undefined if every schedule that was tried has a bug. */
  readonly passing: Trial | undefined;
  /** How many runs it took. */
  readonly runs: number;
}

const MOST_RUNS = 400;
const MOST_WORK = 300_000;
/** However long a run is, this many are allowed: enough to halve its preemptions a good many times. */
const FEWEST_RUNS = 24;
/** ...but for runs so long that even that would take minutes. */
const UTMOST_WORK = 6_000_000;

/** Below these sizes, schedules with fewer preemptions are also searched for outright. */
const SMALL_COST = 3;
const SMALL_RUN = 1000;
const BOUNDED_RUNS = 40;

const costOf = (trial: Trial): number => trial.preemptions.length + trial.delays.length;

type Picker = (turn: Turn, position: number) => boolean;
type Edit = (turns: readonly Turn[], isPicked: Picker) => Turn[];

/** The picked threads run later. */
const drop: Edit = (turns, isPicked) => turns.filter((turn, position) => !isPicked(turn, position));

/** The picked threads are not preempted, and the clock is not hurried. */
const open: Edit = (turns, isPicked) =>
  turns.flatMap((turn, position) => {
    if (!isPicked(turn, position)) return [turn];
    return turn.actor === CLOCK ? [] : [{ ...turn, open: true, moves: Number.POSITIVE_INFINITY }];
  });

/** Each picked thread does at once what it did in several turns, and gets no further than it did. */
const merge: Edit = (turns, isPicked) => {
  const merged: Turn[] = [];
  const firsts = new Map<Actor | undefined, number>();
  turns.forEach((turn, position) => {
    const picked = isPicked(turn, position);
    const first = picked && turn.actor === turn.thread ? firsts.get(turn.thread) : undefined;
    if (first !== undefined) {
      merged[first] = { ...turn, actor: merged[first].actor, moves: merged[first].moves + turn.moves };
    } else {
      if (picked) firsts.set(turn.thread, merged.length);
      merged.push(turn);
    }
    if (turn.open) firsts.delete(turn.thread);
  });
  return merged;
};

const halve = (size: number): number => (size > 1 ? Math.ceil(size / 2) : 0);

class Minimiser {
  best: Trial;
  turns: CostedTurn[];

  constructor(
    readonly trials: Trials,
    first: Trial,
    readonly isSameBug: (trial: Trial) => boolean,
  ) {
    this.best = first;
    this.turns = costedTurns(first);
  }

  get finished(): boolean {
    return this.trials.spent || costOf(this.best) === 0;
  }

  /** Keeps the run if it has the same bug and is simpler, or with `orEqual`, costs no more. */
  attempt(scheduler: Scheduler, orEqual = false): boolean {
    const trial = this.trials.play(this.best.schedule, scheduler);
    if (trial === undefined || trial.margin > this.best.margin) return false;
    if (costOf(trial) > costOf(this.best) || !this.isSameBug(trial)) return false;
    const turns = costedTurns(trial);
    const gain =
      costOf(this.best) - costOf(trial) ||
      this.best.preemptions.length - trial.preemptions.length ||
      (orEqual ? 1 : this.turns.length - turns.length);
    if (gain <= 0) return false;
    this.best = trial;
    this.turns = turns;
    return true;
  }

  edit(edits: readonly Edit[], isPicked: Picker): void {
    if (this.finished || !this.turns.some((turn, position) => turn.costly && isPicked(turn, position))) return;
    for (const edit of edits) {
      const edited = edit(this.turns, isPicked);
      if (edit === merge && edited.length === this.turns.length) continue;
      if (this.attempt(new LenientScheduler(edited))) return;
    }
  }

  /** Edits stretches of turns: large ones first, so that a long run shrinks in few attempts. */
  shrinkStretches(): void {
    for (let size = halve(this.turns.length); size >= 1; size = Math.min(halve(size), halve(this.turns.length))) {
      for (let end = this.turns.length; end > 0 && !this.finished; end -= size) {
        const start = end - size;
        this.edit([merge, open, drop], (_, position) => position >= start && position < end);
      }
    }
    // A preemption may also go by joining a turn to the same thread's next.
    for (let at = this.turns.length - 1; at >= 0 && !this.finished; at--) {
      if (!this.turns[at]?.costly) continue;
      const next = this.turns.findIndex((turn, position) => position > at && turn.actor === this.turns[at].thread);
      if (next >= 0) this.edit([merge], (_, position) => position === at || position === next);
    }
  }

  /** Edits whole threads, as most of a hundred have nothing to do with the bug. */
  shrinkThreads(): void {
    const costly = (): (string | undefined)[] => [
      ...new Set(this.turns.filter((turn) => turn.costly).map((turn) => threadOf(turn.actor))),
    ];
    for (let size = halve(costly().length); size >= 1 && !this.finished; size = halve(size)) {
      const threads = costly();
      for (let start = 0; start < threads.length; start += size) {
        const picked = new Set(threads.slice(start, start + size));
        this.edit([open, drop], (turn) => picked.has(threadOf(turn.actor)));
      }
    }
  }

  /** Tries the schedules that cost less than the best, those with the fewest unusual choices first. */
  searchBelow(): void {
    const queue: { prefix: readonly Actor[]; cost: number }[] = [{ prefix: [], cost: 0 }];
    for (let at = 0; at < queue.length && !this.finished; at++) {
      const { prefix, cost } = queue[at];
      if (cost >= costOf(this.best)) continue;
      const made = [...prefix];
      const calm = new CalmScheduler();
      const branching = (machine: Machine): Actor => {
        const running = runningThread(machine);
        const usual = calm.pick(machine);
        for (const { actor } of queue.length < MOST_RUNS ? machine.moves : []) {
          const total = cost + Number(running !== undefined) + Number(actor === CLOCK);
          if (actor !== usual && total < costOf(this.best)) queue.push({ prefix: [...made, actor], cost: total });
        }
        made.push(usual);
        return usual;
      };
      this.attempt(exactly(prefix, { pick: branching }));
    }
  }

  /** Makes as much of the end as possible the calm schedule, so that the last unusual choice stands out. */
  calmEnd(): void {
    const { steps, schedule } = this.best;
    const starts = new Set(this.turns.map((turn) => turn.start));
    const cuts = steps
      .filter((step) => step.chosen)
      .flatMap((step, made) => (starts.has(step.index) ? [made + 1] : []));
    for (let low = 0, high = cuts.length - 1; low < high && !this.trials.spent; ) {
      const middle = (low + high) >> 1;
      if (this.attempt(exactly(schedule.choices.slice(0, cuts[middle]), new CalmScheduler()), true)) high = middle;
      else low = middle + 1;
    }
  }
}

/**
 * Reduces a failing schedule to as small a margin, and then as few preemptions and delays as can be found that still give the same bug, and finds
 * the nearest schedule that passes. `machine` has taken no step yet. `made` is the schedule's run, if there has been one.
 */
export function minimise(
  machine: Machine,
  schedule: Schedule,
  isSameBug: (trial: Trial) => boolean,
  made?: Trial,
): Minimised {
  const trials = new Trials(machine);
  const first = made ?? (trials.insist(schedule, exactly(schedule.choices)) as Trial);
  trials.longest = 3 * first.steps.length + 5000;
  const work = Math.max(MOST_WORK, Math.min(UTMOST_WORK, FEWEST_RUNS * workOf(first.steps)));
  const share = (part: number): Allowance => ({ runs: part * MOST_RUNS, work: part * work });

  trials.allow(share(0.25));
  const minimiser = new Minimiser(trials, withLeastMargin(trials, first, isSameBug), isSameBug);
  trials.allow(share(1));
  const failsCalmly = minimiser.attempt(new CalmScheduler(), true);
  if (!failsCalmly || costOf(minimiser.best) > 0) {
    for (let cost = Number.POSITIVE_INFINITY; costOf(minimiser.best) < cost && !minimiser.finished; ) {
      cost = costOf(minimiser.best);
      minimiser.edit([open, merge], () => true);
      minimiser.shrinkThreads();
      minimiser.shrinkStretches();
    }
    const left = costOf(minimiser.best);
    if (left <= SMALL_COST && minimiser.best.steps.length <= SMALL_RUN) {
      trials.allow({ runs: BOUNDED_RUNS * left, work: MOST_WORK / 4 });
      minimiser.searchBelow();
    }
    trials.allow(share(0.1));
    minimiser.calmEnd();
  }
  trials.allow(share(0.3));
  const passing = nearestPassing(trials, minimiser.best, (trial) => trial.ending.status === 'ok' && !isSameBug(trial));
  return { failing: minimiser.best, passing, runs: trials.runs };
}

/** Keeps a schedule that was cut short on `cut` as it is, and finds the nearest one that ends well on `machine`. */
export function pairOnly(cut: Machine, schedule: Schedule, machine: Machine): Minimised {
  const failing = new Trials(cut).insist(schedule, exactly(schedule.choices)) as Trial;
  const trials = new Trials(machine);
  trials.longest = 3 * failing.steps.length + 5000;
  trials.allow({ runs: MOST_RUNS / 4, work: MOST_WORK });
  return {
    failing,
    passing: nearestPassing(trials, failing, ({ ending }) => ending.status === 'ok'),
    runs: trials.runs,
  };
}
