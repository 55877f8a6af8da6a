import type { Reply } from './gateway.ts';
import type { Actor, BufferId, ThreadName } from './names.ts';
import type { Answer, Failure, LoopEvent, Request } from './request.ts';
import type { Scalar } from './scalar.ts';
import type { Skew } from './skew.ts';
import type { SiteId } from './source.ts';

/** What is settled before a run: the seed of its randomness, and how its time differs from exact time. */
export interface Chance {
  readonly seed: number;
  readonly skews?: readonly Skew[] | undefined;
  /** What real services replied. A machine that is made with these gives them again, and asks no service. */
  readonly replies?: readonly Reply[] | undefined;
}

/** The choices that make one run: its chance, and who moved at each turn. */
export interface Schedule extends Chance {
  readonly choices: readonly Actor[];
}

/** What a step did. Most steps carry out a `request`; the others finish or cause something outside any request. */
export type StepType =
  | 'request'
  /** A `wait` found the value that it expected, and the thread went to sleep. */
  | 'sleep'
  /** A sleeping thread goes on, with the answer `ok` or `timed-out`. `request` is its `wait`. */
  | 'wake'
  /** A background call on a resource took effect. `request` is the `submit`, and `answer` the result as JSON. */
  | 'effect'
  /** A thread was stopped. `request` is the `terminate`. */
  | 'kill'
  /** Time moved to `time`. */
  | 'clock';

const IS_OWN: Readonly<Record<StepType, boolean>> = {
  request: true,
  sleep: true,
  wake: true,
  effect: false,
  kill: false,
  clock: false,
};

/** Whether a step is its thread's own doing, and not something that happens to it or beside it. */
export const isOwnStep = ({ type }: Step): boolean => IS_OWN[type];

export interface Stretch {
  readonly buffer: BufferId;
  readonly offset: number;
  readonly length: number;
}

export function overlap(a: Stretch, b: Stretch): boolean {
  return a.buffer === b.buffer && a.offset < b.offset + b.length && b.offset < a.offset + a.length;
}

/** The bytes of shared memory that a step touched. A failed compare-and-swap and a `wait` only read. */
export interface Access extends Stretch {
  readonly atomic: boolean;
  readonly reads: boolean;
  readonly writes: boolean;
  /** The element before and after the step. Undefined for a stretch of bytes. */
  readonly before: Scalar | undefined;
  readonly after: Scalar | undefined;
}

/**
 * One step of a run. A *move* is what one choice of the schedule does: a step with `chosen` set, then the steps after
 * it that no other thread could tell apart from it (setting a timer, output, a hint).
 */
export interface Step {
  readonly index: number;
  readonly type: StepType;
  readonly actor: Actor;
  readonly chosen: boolean;
  /** The thread that took the step, asked for the `effect`, or was killed. Undefined for the clock. */
  readonly thread: ThreadName | undefined;
  readonly request: Request | undefined;
  /** The result, also where a `quiet` request did not hand it to the thread. */
  readonly answer: Answer;
  readonly access: Access | undefined;
  /** For a `next` request, the task that was taken. */
  readonly event: LoopEvent | undefined;
  /**
   * The index of the step that made this one possible, or -1: the spawn of a start, the post of a message, the notify
   * of a wake, the exit of an exit event, the submit of an effect, the effect of a completion, a timer's setting,
   * the call that made a resource deliver an event.
   * A `receive` names its post too, although it could have run before it and found nothing.
   */
  readonly cause: number;
  /** Virtual ms since the program began. */
  readonly time: number;
  /** Names of the machine's other state that the step read and changed: wait lists, ports, resources. */
  readonly reads: readonly string[];
  readonly writes: readonly string[];
  /** For a step out of a spin: all the memory that the loop reads, since a change to any of it lets the thread move. */
  readonly watched: readonly Stretch[];
  /** The step is ordered against every other: the clock, the end of the process, the end of a thread with workers. */
  readonly global: boolean;
}

/** What a thread that cannot move is waiting for. */
export interface Blocked {
  readonly thread: ThreadName;
  readonly on: 'wait' | 'events' | 'spin' | 'loop' | 'await';
  readonly request: Request;
  /** For an `await` that is not at the top level: the name of the MainCall that never finishes. */
  readonly call?: string;
}

/** How a run ended. */
export type Ending =
  | { status: 'ok' }
  | { status: 'failure'; code: number; failure: Failure; site: SiteId }
  | { status: 'deadlock'; blocked: readonly Blocked[] }
  | { status: 'livelock'; blocked: readonly Blocked[] }
  /** `maxSteps` was reached: neither a bug nor a complete run. */
  | { status: 'limit' };

/** Something that a run took for granted, and that a proof has to state or give up for. */
export type Assumption =
  /** Randomness was drawn, so other seeds may behave differently. */
  | 'random'
  /** A thread was parked in a loop that kept rereading unchanged memory. */
  | 'spin'
  /** Such a loop was counting its turns, so it might have given up first. */
  | 'patient-spin'
  /** A worker ended with messages undelivered, and each was taken in a task of its own before the `exit`. */
  | 'orderly-exit'
  /** The program could tell when time is not exact. A proof covers the skews that its runs offer, one at a time. */
  | 'skews'
  /** Time was moved on because the program kept working or polling the clock. */
  | 'busy-time';

/** For each assumption: why it rules out a proof, or undefined if a proof only has to state it. */
export const OBSTACLES: Readonly<Record<Assumption, string | undefined>> = {
  random: 'the program draws random numbers, which are only sampled',
  'busy-time': 'time was moved on while the program kept busy or polled the clock',
  'patient-spin': 'a spin loop that counts its turns was never left to give up while others could run',
  spin: undefined,
  skews: undefined,
  'orderly-exit': undefined,
};
