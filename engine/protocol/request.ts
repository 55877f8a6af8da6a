import type { Hint } from './hint.ts';
import type { BufferId, PortId, ThreadName } from './names.ts';
import type { ResourceCall, ResourceUse } from './resource.ts';
import type { Bytes, ElementType, Scalar } from './scalar.ts';
import type { Location, SiteId } from './source.ts';

/**
 * What a thread gets back. Answers are primitives because they label the edges of thread trees; a structured one is
 * JSON text. A request that needs no answer gets null.
 */
export type Answer = Scalar | null;

/** One element of shared memory. `offset` is in bytes from the start of the buffer. */
export interface Cell {
  readonly buffer: BufferId;
  readonly offset: number;
  readonly type: ElementType;
}

/** A search reads no further than the first element with these bytes, going from the start or from the end. */
export interface Until {
  readonly element: Bytes;
  readonly backwards: boolean;
}

export type UpdateOperator = 'add' | 'sub' | 'and' | 'or' | 'xor' | 'exchange';

/** `quiet` marks a call whose result the program discards: it is answered with null, so the tree does not split. */
export type MemoryCall =
  /** A buffer is private, and makes no steps, until it is first sent to a thread. `runs` are its non-zero stretches. */
  | { kind: 'share'; buffer: BufferId; size: number; runs: [offset: number, bytes: Bytes][] }
  /** Answer: the value. */
  | ({ kind: 'load'; atomic: boolean } & Cell)
  | ({ kind: 'store'; atomic: boolean; value: Scalar } & Cell)
  /** Answer: the old value. */
  | ({ kind: 'update'; operator: UpdateOperator; value: Scalar; quiet: boolean } & Cell)
  /** Answer: the old value. */
  | ({ kind: 'compareExchange'; expected: Scalar; value: Scalar } & Cell)
  /** A stretch of a long bulk operation, or an unaligned access. Never atomic. Answer: the Bytes. */
  | { kind: 'loadBytes'; buffer: BufferId; offset: number; length: number; until?: Until }
  | { kind: 'storeBytes'; buffer: BufferId; offset: number; bytes: Bytes }
  /** `timeout` is in ms, null for none. Answer: `ok`, `not-equal` or `timed-out`. */
  | ({ kind: 'wait'; expected: Scalar; timeout: number | null } & Cell)
  /** Answer: `not-equal`, `timed-out`, or `pending`, after which a `woken` event with this id follows. */
  | ({ kind: 'waitAsync'; id: number; expected: Scalar; timeout: number | null } & Cell)
  /** `count` is null for all. Answer: how many woke. */
  | ({ kind: 'notify'; count: number | null; quiet: boolean } & Cell);

/** A structured clone as text, with the ports that travel in it. */
export interface Message {
  readonly data: string;
  readonly ports: readonly PortId[];
  /** Modules that the sender knows to have been rewritten. */
  readonly rewritten?: readonly string[];
}

/** Node takes this many messages from a port in one go, or all that were waiting when it began. */
export const BATCH_LIMIT = 1000;

export type MessageCall =
  | { kind: 'channel'; ports: [PortId, PortId] }
  /** Opens a BroadcastChannel. */
  | { kind: 'subscribe'; port: PortId; topic: string }
  /** Starts or stops the delivery of a port's messages as events. `failed` ends the batch: a listener threw. */
  | { kind: 'listen'; port: PortId; on: boolean; failed?: boolean }
  /** `preview` is the value in a few words, for people. */
  | { kind: 'post'; port: PortId; message: Message; preview: string }
  /** Answer: the next Message as JSON, or null. */
  | { kind: 'receive'; port: PortId }
  | { kind: 'close'; port: PortId };

/** Why a thread ended badly. */
export interface Failure {
  readonly message: string;
  readonly stack?: string;
  readonly location?: Location;
}

/** An async call that a top level made and let go of, as it stands when the program ends. */
export interface MainCall {
  /** Its source text, which tells it from the others of its run. */
  readonly name: string;
  /** `doubtful` is pending, but perhaps superseded by a later call. `abandoned` is cancelled, or cut off by an exit. */
  readonly state: 'finished' | 'pending' | 'doubtful' | 'abandoned';
  /** Of its latest `await`, or else of the call. */
  readonly site: SiteId;
  /** Its function has an endless loop. */
  readonly loops: boolean;
}

export type ThreadCall =
  /** The first request of every thread. */
  | { kind: 'start' }
  /**
   * `launch` is all that the new thread starts from, as text; `ports` are transferred to it. A child process has a
   * `title`, for people, and the calls of `setup` give it its pid and pipes in the same step.
   */
  | {
      kind: 'spawn';
      thread: ThreadName;
      launch: string;
      ports: readonly PortId[];
      title?: string;
      setup?: readonly ResourceUse[];
    }
  /** `online` says that the parent has seen the worker run, so it cannot be stopped before its start. */
  | { kind: 'terminate'; thread: ThreadName; online?: boolean; signal?: string }
  /** `unsettled` says that the thread ended with a top-level `await` still pending. */
  | { kind: 'exit'; code: number; failure?: Failure; unsettled?: boolean; calls?: MainCall[] }
  /** The thread used up its ticks without asking for anything. Never answered. */
  | { kind: 'stuck' }
  /** The program cannot be run: it used something that is not modelled, or does not compile. Never answered. */
  | { kind: 'refuse'; code: 'unsupported' | 'syntax' | 'not-found' | 'limit'; message: string; location?: Location };

export type LoopCall =
  /**
   * The event loop is idle. `immediates` says whether a check phase is wanted. Answer: a LoopEvent as JSON.
   * An `ending` thread has run out of work: it gets a `woken` that is queued, or `check` if there is none.
   * With `only`, the thread is blocked within a task, and takes only the events of these sources, such as `done 3`.
   */
  | { kind: 'next'; immediates: boolean; ending?: boolean; only?: readonly string[] }
  /** Setting an id again moves that timer. One that `repeats` is an interval that has just run. */
  | { kind: 'setTimer'; id: number; delay: number; repeats?: boolean; fake?: boolean }
  | { kind: 'clearTimer'; id: number }
  /**
   * Answer: ms since the program began. With `poll`, the thread is busy waiting, and time moves first.
   * A `fine` answer is later than every fine one that another thread has had. `again` numbers the readings that
   * follow one another with no other request in between. With `origin`, the answer is when the program began.
   */
  | { kind: 'clock'; poll: boolean; fine?: boolean; again?: number; origin?: boolean }
  /** A reading for Node's own bookkeeping, which is no use of time. Answer: ms since the epoch, rounded down to `grain`. */
  | { kind: 'glance'; grain: number }
  /** The thread has made a native call that takes this long. */
  | { kind: 'work'; label: string; ms: number }
  /** Answer: a 32-bit seed for this thread's randomness. */
  | { kind: 'seed' }
  /** Answer: an index below `count`. Every one is explored. `labels` say what the thread does in each case. */
  | { kind: 'choose'; count: number; labels?: readonly string[] }
  /** A blocking call on a resource. Answer: its result as JSON. */
  | { kind: 'call'; resource: string; call: ResourceCall }
  /** A call in the background or, with null for both, work with no effect. A `done` event with this id follows, after `ms` at the least. */
  | { kind: 'submit'; id: number; resource: string | null; call: ResourceCall | null; label: string; ms?: number }
  /** The main thread relays a worker's text, from `origin`, unless the worker writes straight to the descriptor. */
  | { kind: 'output'; stream: 'stdout' | 'stderr'; text: string; origin: ThreadName }
  | { kind: 'hint'; hint: Hint };

export type Call = MemoryCall | MessageCall | ThreadCall | LoopCall;

/** A call, with where it was made and how many ticks its thread has used since it started. */
export type Request = Call & { site: SiteId; ticks: number };

export type RequestOf<Kind extends Call['kind']> = Extract<Request, { kind: Kind }>;

/** The task that an idle thread takes next. */
export type LoopEvent =
  | { type: 'timer'; id: number }
  | { type: 'check' }
  | { type: 'message'; port: PortId; message: Message }
  /** The other end closed, and every message before that has been delivered. */
  | { type: 'closed'; port: PortId }
  /** `result` is that of the call as JSON, or null for work with no effect. */
  | { type: 'done'; id: number; result: string | null }
  /** What a resource has delivered. */
  | { type: 'resource'; resource: string; lane: string; value: unknown }
  | { type: 'woken'; id: number; result: 'ok' | 'timed-out' }
  /** With `abrupt`, messages or an error from the worker are still waiting, and are to be delivered first. */
  | { type: 'exit'; thread: ThreadName; code: number; abrupt?: boolean };

/** Where the bytes that answer a `loadBytes` begin. */
export function answerOffset({ offset, length, until }: Extract<Call, { kind: 'loadBytes' }>, answer: Bytes): number {
  return until?.backwards ? offset + length - answer.length : offset;
}
