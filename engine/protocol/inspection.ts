import type { ThreadName } from './names.ts';
import type { Answer } from './request.ts';
import type { Location } from './source.ts';

/** All that is needed to run one thread again, alone: one answer for each request after `start`. */
export interface Tape {
  readonly thread: ThreadName;
  readonly launch: string;
  readonly answers: readonly Answer[];
}

/** A moment in a thread's life: just before its request number `request` (`start` is 0), or an earlier `line` stop. */
export interface Moment {
  readonly request: number;
  /** The ordinal of a LineStop. */
  readonly line?: number;
}

export interface Value {
  /** The value in one line, as a debugger shows it. */
  readonly text: string;
  readonly type: string;
  /** Properties or entries, to a limited depth and count. */
  readonly children?: readonly Variable[];
}

export interface Variable {
  readonly name: string;
  readonly value: Value;
}

export interface Scope {
  readonly name: string;
  readonly variables: readonly Variable[];
}

export interface Frame {
  readonly name: string;
  readonly location: Location;
  readonly scopes: readonly Scope[];
}

export interface Inspection {
  /** The user's frames, innermost first. Empty while the thread is idle in its event loop. */
  readonly frames: readonly Frame[];
  readonly watches: readonly ({ expression: string; value: Value } | { expression: string; error: string })[];
}

/** A statement about to run, for stepping by line. */
export interface LineStop {
  readonly ordinal: number;
  /** The number of the thread's next request. */
  readonly request: number;
  readonly location: Location;
  /** Call depth, for stepping over and out. */
  readonly depth: number;
  readonly task: number;
}

/** A chain of callbacks and awaits that began at one place. Task 0 is the thread's own top level. */
export interface AsyncTask {
  readonly id: number;
  readonly parent: number;
  readonly name: string;
  readonly location: Location | undefined;
  /** It is a request that a server handles, and is named for it. */
  readonly isRequest?: boolean;
}

/** A read or write of a variable, property, collection entry or file that more than one async task uses. */
export interface TaskAccess {
  readonly task: number;
  readonly moment: Moment;
  readonly write: boolean;
  /** Equal for accesses of the same thing. */
  readonly target: string;
  /** The thing as the source names it: `rows.get('alice')`, `this.total`. */
  readonly name: string;
  readonly value: string;
  readonly location: Location;
}

/** What one thread did between its steps, recorded when a schedule is replayed for people. */
export interface Detail {
  readonly tasks: readonly AsyncTask[];
  /** The task that made each request, by request number. */
  readonly requestTasks: readonly number[];
  readonly accesses: readonly TaskAccess[];
  readonly lines: readonly LineStop[];
  /** Whether a cap cut the lists short. */
  readonly truncated: boolean;
  /** Whether `accesses` is one of those. */
  readonly lacksAccesses?: boolean;
}
