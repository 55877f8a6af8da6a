import { isThreadMove } from '../analysis/bug.ts';
import type { Machine } from '../machine/machine.ts';
import type { Move } from '../machine/move.ts';
import { type Actor, CLOCK, type ThreadName } from '../protocol/names.ts';
import type { SiteId } from '../protocol/source.ts';
import type { Step } from '../protocol/trace.ts';
import { CalmScheduler } from './calm.ts';
import type { Scheduler } from './scheduler.ts';

/**
 * One actor's move, and the moves of its thread that follow with nothing in between. A schedule as a list of turns
 * keeps its meaning when it is edited, or when the program takes a few steps more or fewer.
 */
export interface Turn {
  readonly actor: Actor;
  /** The thread that goes on. Undefined for a turn of one step: the clock, a background call, a termination. */
  readonly thread: ThreadName | undefined;
  /** The turn ends when its thread has passed `mark` this many times. For the clock, `count` is the time reached. */
  readonly mark: number;
  readonly count: number;
  /** The thread goes on past the mark, until it blocks. */
  readonly open: boolean;
  /** The index of its first step in the run that it was taken from, and how many moves it had there. */
  readonly start: number;
  readonly moves: number;
}

/** An open turn gives way this many moves after it was due to end, so that no run is unfair. */
const LONGEST_OVERRUN = 10_000;

const TASK_MARK = -1;

/** Writes count apart from reads, so that the swap that takes a lock is not confused with those that failed. */
function markOf(step: Step, site: SiteId): number {
  return step.event !== undefined ? TASK_MARK : 2 * site + Number(step.access?.writes ?? false);
}

/** How often each thread has passed each mark. */
class Passes {
  readonly #threads = new Map<ThreadName | undefined, Map<number, number>>();

  add(thread: ThreadName | undefined, mark: number): number {
    let counts = this.#threads.get(thread);
    if (counts === undefined) {
      counts = new Map();
      this.#threads.set(thread, counts);
    }
    const count = (counts.get(mark) ?? 0) + 1;
    counts.set(mark, count);
    return count;
  }

  reached({ thread, mark, count }: Turn): boolean {
    return (this.#threads.get(thread)?.get(mark) ?? 0) >= count;
  }
}

/**
 * The turns of some steps: the rest of a run from the point at which a scheduler is to take over. `siteOf` translates
 * sites for a run on another engine.
 */
export function turnsOf(steps: readonly Step[], siteOf = (site: SiteId): SiteId => site): Turn[] {
  const turns: { -readonly [Key in keyof Turn]: Turn[Key] }[] = [];
  const latest = new Map<ThreadName | undefined, (typeof turns)[number]>();
  const passes = new Passes();
  for (const step of steps) {
    if (!step.chosen) continue;
    const { actor, thread, index: start } = step;
    if (!isThreadMove(step)) {
      turns.push({ actor, thread: undefined, mark: 0, count: step.time, open: false, start, moves: 1 });
      continue;
    }
    const mark = markOf(step, siteOf(step.request?.site ?? 0));
    const count = passes.add(thread, mark);
    const open = step.type === 'sleep' || step.request?.kind === 'exit';
    const previous = latest.get(thread);
    if (previous !== undefined && previous === turns.at(-1) && actor === thread) {
      Object.assign(previous, { mark, count, open, moves: previous.moves + 1 });
      continue;
    }
    // A thread that takes a task or makes a choice had come to a stop by itself.
    if (previous !== undefined && actor !== thread) previous.open = true;
    turns.push({ actor, thread, mark, count, open, start, moves: 1 });
    latest.set(thread, turns[turns.length - 1]);
  }
  return turns;
}

/**
 * Follows an old schedule as far as it applies, and then plays out calmly. Of the moves that are enabled it makes the
 * one whose turn came first, so a turn that cannot be taken yet is put off and not lost. The old run, unchanged, is
 * followed exactly.
 */
export class LenientScheduler implements Scheduler {
  /** How many moves were made in a turn of the old schedule, and how many were not. */
  followed = 0;
  improvised = 0;
  readonly #turns: readonly Turn[];
  /** By actor: the positions of its turns to come, last first. */
  readonly #queues = new Map<Actor, number[]>();
  readonly #passes = new Passes();
  #calm: CalmScheduler | undefined;
  #current: Turn | undefined;
  #moves = 0;
  #seen: number | undefined;

  constructor(turns: readonly Turn[]) {
    this.#turns = turns;
    for (let position = turns.length - 1; position >= 0; position--) {
      const queue = this.#queues.get(turns[position].actor);
      if (queue === undefined) this.#queues.set(turns[position].actor, [position]);
      else queue.push(position);
    }
  }

  pick(machine: Machine): Actor {
    const actor = this.suggest(machine);
    if (actor !== undefined) {
      this.followed++;
      this.#calm = undefined;
      return actor;
    }
    this.improvised++;
    this.#calm ??= new CalmScheduler();
    return this.#calm.pick(machine);
  }

  /**
   * The old schedule's next move among those that are `allowed`. Ask before every move, from the point at which the
   * turns begin; the move that is then made may be any.
   */
  suggest(machine: Machine, allowed?: (move: Move) => boolean): Actor | undefined {
    for (const step of machine.trace(this.#seen ?? machine.length)) if (step.chosen) this.#note(step);
    this.#seen = machine.length;

    const current = this.#current;
    if (current?.thread !== undefined) {
      const move = machine.moveOf(current.thread);
      const isOver = this.#moves >= current.moves + LONGEST_OVERRUN || (!current.open && this.#passes.reached(current));
      if (move === undefined || isOver) this.#finish(current);
      else if (allowed?.(move) ?? true) return move.actor;
    }
    let first: Actor | undefined;
    let firstPosition = Number.POSITIVE_INFINITY;
    for (const move of machine.moves) {
      const position = this.#next(move.actor, machine.now);
      if (position >= firstPosition || !(allowed?.(move) ?? true)) continue;
      first = move.actor;
      firstPosition = position;
    }
    return first;
  }

  /** The position of an actor's first turn that still has something to do. */
  #next(actor: Actor, now: number): number {
    const queue = this.#queues.get(actor);
    while (queue !== undefined && queue.length > 0) {
      const position = queue[queue.length - 1];
      const turn = this.#turns[position];
      const isSpent = actor === CLOCK ? now >= turn.count : actor === turn.thread && this.#passes.reached(turn);
      if (!isSpent) return position;
      queue.pop();
    }
    return Number.POSITIVE_INFINITY;
  }

  #finish(turn: Turn): void {
    const queue = this.#queues.get(turn.actor);
    if (queue !== undefined && this.#turns[queue[queue.length - 1]] === turn) queue.pop();
    this.#current = undefined;
  }

  #note(step: Step): void {
    const { actor, thread } = step;
    if (actor !== this.#current?.thread) {
      // A thread's own turn stays in its queue until it is over, in case the thread is held in the middle of it.
      this.#current = actor === CLOCK ? undefined : this.#turns[this.#next(actor, step.time)];
      this.#moves = 0;
      if (actor !== thread && actor !== CLOCK) this.#queues.get(actor)?.pop();
    }
    this.#moves++;
    if (isThreadMove(step)) this.#passes.add(thread, markOf(step, step.request?.site ?? 0));
  }
}
