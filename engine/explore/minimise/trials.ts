import { isThreadMove } from '../../analysis/bug.ts';
import type { Machine, Snapshot } from '../../machine/machine.ts';
import { HeddleError } from '../../protocol/error.ts';
import { type Actor, CLOCK, type ThreadName } from '../../protocol/names.ts';
import { StuckError } from '../../protocol/stuck.ts';
import type { Chance, Ending, Schedule, Step } from '../../protocol/trace.ts';
import { isOwnStep } from '../../protocol/trace.ts';
import { CalmScheduler } from '../../schedule/calm.ts';
import { type Turn, turnsOf } from '../../schedule/lenient.ts';
import type { Scheduler } from '../../schedule/scheduler.ts';

/** A complete run, with what was unusual about its schedule. */
export interface Trial {
  readonly schedule: Schedule;
  readonly steps: readonly Step[];
  readonly ending: Ending;
  /** The steps that took the turn from a thread that could have gone on. */
  readonly preemptions: readonly number[];
  /** The steps that moved the clock while there was other work to do. */
  readonly delays: readonly number[];
  /** The longest that it held work up, in ms. */
  readonly margin: number;
}

/** How much may be tried. It is counted in runs and steps, never in time, so that results can be repeated. */
export interface Allowance {
  readonly runs: number;
  readonly work: number;
}

/** A thread's own work is cheap next to a step, but a long computation is not free. */
const TICKS_PER_STEP = 50;

export function workOf(steps: readonly Step[]): number {
  const ticks = new Map<ThreadName | undefined, number>();
  for (const { thread, request, type } of steps) if (type === 'request') ticks.set(thread, request?.ticks ?? 0);
  let total = 0;
  for (const used of ticks.values()) total += used;
  return steps.length + total / TICKS_PER_STEP;
}

/** Makes exactly these moves, and then whatever `rest` picks. */
export function exactly(choices: readonly Actor[], rest?: Scheduler): Scheduler {
  let made = 0;
  return {
    pick(machine) {
      if (made < choices.length) return choices[made++];
      if (rest === undefined) throw new HeddleError('divergence', `The schedule ends at step ${machine.length}`);
      return rest.pick(machine);
    },
  };
}

/** How many choices in a row may be passed over to find one that still applies. */
const LOOK_AHEAD = 16;

/** The same for a run that real services may send another way: it passes over what no longer applies, and ends calmly. */
export function nearly(choices: readonly Actor[]): Scheduler {
  const calm = new CalmScheduler();
  let next = 0;
  return {
    pick(machine) {
      const at = choices.slice(next, next + LOOK_AHEAD).findIndex((actor) => machine.moveOf(actor) !== undefined);
      if (at < 0) return calm.pick(machine);
      next += at + 1;
      return choices[next - 1];
    },
  };
}

/** The thread that moved last, if it can go on. */
export function runningThread(machine: Machine): ThreadName | undefined {
  const { last } = machine;
  const isOwn = last !== undefined && isOwnStep(last) && last.thread !== undefined;
  return isOwn && machine.moveOf(last.thread) !== undefined ? last.thread : undefined;
}

/** Runs against real services are slow and never repeat anyway, so there an allowance ends once it has had both of these. */
const REAL_MS = 700;
const REAL_RUNS = 2;

/** Runs one program again and again from its start, within an allowance. */
export class Trials {
  /** A run that goes on for longer than this is given up. */
  longest = Number.POSITIVE_INFINITY;
  runs = 0;
  readonly #machine: Machine;
  readonly #origin: Snapshot;
  #left = { runs: 1, work: 1 };
  #until: { readonly ms: number; readonly runs: number } | undefined;

  /** `machine` has taken no step yet. */
  constructor(machine: Machine) {
    this.#machine = machine;
    this.#origin = machine.snapshot();
  }

  allow({ runs, work }: Allowance): void {
    this.#left = { runs, work };
    if (this.#machine.reachesServices) this.#until = { ms: performance.now() + REAL_MS, runs: this.runs + REAL_RUNS };
  }

  get spent(): boolean {
    const isLate = this.#until !== undefined && this.runs >= this.#until.runs && performance.now() > this.#until.ms;
    return isLate || this.#left.runs <= 0 || this.#left.work <= 0;
  }

  /** Throws whatever the run throws. */
  insist({ seed, skews }: Chance, scheduler: Scheduler): Trial | undefined {
    const machine = this.#machine;
    machine.restore(this.#origin);
    machine.reseed(seed);
    machine.skew(skews);
    const preemptions: number[] = [];
    const delays: number[] = [];
    this.runs++;
    this.#left.runs--;
    while (machine.ending === undefined && machine.length < this.longest) {
      const running = runningThread(machine);
      const actor = scheduler.pick(machine);
      if (running !== undefined && actor !== running) preemptions.push(machine.length);
      if (actor === CLOCK && machine.moves.length > 1) delays.push(machine.length);
      machine.step(actor);
    }
    const steps = machine.trace();
    this.#left.work -= workOf(steps);
    const { ending } = machine;
    return ending && { schedule: machine.schedule(), steps, ending, preemptions, delays, margin: machine.margin };
  }

  /** Undefined if the allowance is spent, or the run is too long or meets something that is not modelled. */
  play(chance: Chance, scheduler: Scheduler): Trial | undefined {
    if (this.spent) return undefined;
    try {
      return this.insist(chance, scheduler);
    } catch (error) {
      // Each further run that hung would cost as long again.
      if (error instanceof StuckError) throw error;
      if (error instanceof HeddleError && (error.code === 'unreachable' || error.code === 'io')) throw error;
      if (error instanceof HeddleError && error.code !== 'nondeterminism' && error.code !== 'internal')
        return undefined;
      throw error;
    }
  }
}

/** A turn, and whether it is one of the things that make its schedule unusual: it was cut short, or it is a delay. */
export interface CostedTurn extends Turn {
  readonly costly: boolean;
}

/** The turns of a trial. Those that ended by themselves are open, and jumps of the clock are left to happen. */
export function costedTurns({ steps, preemptions, delays }: Trial): CostedTurn[] {
  const cuts = new Set(preemptions);
  const delayed = new Set(delays);
  const turns = turnsOf(steps);
  return turns.flatMap((turn, position): CostedTurn[] => {
    if (turn.actor === CLOCK) return delayed.has(turn.start) ? [{ ...turn, costly: true }] : [];
    const costly = isThreadMove(steps[turn.start]) && cuts.has(turns[position + 1]?.start);
    return [{ ...turn, open: !costly, costly }];
  });
}
