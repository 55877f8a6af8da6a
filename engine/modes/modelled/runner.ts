import type { Machine } from '../../machine/machine.ts';
import type { Move, MoveKind } from '../../machine/move.ts';
import { INPUT_ID } from '../../protocol/input.ts';
import type { Actor, ThreadName } from '../../protocol/names.ts';
import type { Stop } from './meter.ts';

export const isInput = (move: Move): boolean => move.kind === 'done' && move.subject === INPUT_ID;

/**
 * When a mode makes each kind of move. `background`: between quanta, whatever the threads are doing. Of a thread's own
 * moves, one that is `first` goes at once, those that are `queued` go longest waiting first, and then come the `last`.
 */
const PRIORITIES: Readonly<Record<MoveKind, 'background' | 'first' | 'queued' | 'last'>> = {
  effect: 'background',
  kill: 'background',
  run: 'first',
  choose: 'first',
  timer: 'first',
  done: 'queued',
  resource: 'queued',
  woken: 'queued',
  message: 'queued',
  exit: 'queued',
  timeout: 'queued',
  check: 'last',
  // It belongs to no thread, and the scheduler moves time by rules of its own.
  clock: 'last',
};

/** Whether the move happens to a thread or a resource, and is not made by a thread. */
export const isBackground = ({ kind }: Move): boolean => PRIORITIES[kind] === 'background';

/** One thread, as a scheduler sees it. */
export class Lane {
  /** Its last quantum ended in a request that could not be finished then. */
  blocked = false;
  ended = false;
  /** A line of standard input may be delivered. */
  inputOffered = false;
  /** The sources of events that are ready, longest waiting first. */
  readonly #ready = new Set<Actor>();

  constructor(
    readonly name: ThreadName,
    /** Counts from 0, in order of creation. */
    readonly number: number,
  ) {}

  /** The move by which the thread would go on, if it can. Timers come first and immediates last, as in Node. */
  move(machine: Machine): Move | undefined {
    const run = machine.moveOf(this.name);
    if (run !== undefined) return run;
    const own = new Map<Actor, Move>();
    for (const move of machine.moves) {
      if (move.thread !== this.name || isBackground(move)) continue;
      if (isInput(move) && !this.inputOffered) continue;
      if (PRIORITIES[move.kind] === 'first') return move;
      own.set(move.actor, move);
      if (PRIORITIES[move.kind] === 'queued') this.#ready.add(move.actor);
    }
    for (const actor of this.#ready) {
      if (own.has(actor)) return own.get(actor);
      this.#ready.delete(actor);
    }
    return own.values().next().value;
  }

  /** The same, for a move that is about to be made: its source goes to the back of the queue. */
  take(machine: Machine): Move | undefined {
    const move = this.move(machine);
    if (move === undefined) return undefined;
    this.#ready.delete(move.actor);
    if (isInput(move)) this.inputOffered = false;
    return move;
  }
}

/** Runs threads for a scheduler: as steps of the machine, or for real. */
export interface Runner {
  readonly machine: Machine;
  /** Finishes the request that a blocked thread now has a move for. The thread does not run yet. */
  resume(lane: Lane): void;
  /** Runs threads side by side without the token. Gives each one's quantum, or undefined if it needs the token. */
  parallel(lanes: readonly Lane[]): (Stop | undefined)[];
  /** Gives a thread the token until its quantum ends. */
  serial(lane: Lane): Stop;
  /** Makes a move that is not a thread's own: a resource's background work, a kill, or the clock. */
  makeBackgroundMove(move: Move): void;
  /** Sets the size of quanta, between two rounds. */
  resize(quantum: number): void;
  /**
   * Comes before a round of exactly these threads. Until one of them makes a call, or they have used `nanoseconds` of
   * logical time between them, the rounds after it will be the same, so they need not wait to be told.
   */
  foresee?(lanes: readonly Lane[], nanoseconds: number): void;
  /** No thread can move, and time is about to jump. */
  rest?(milliseconds: number, wantsInput: boolean): void;
}
