import type { ThreadName } from '../../engine/protocol/names.ts';
import type { Location } from '../../engine/protocol/source.ts';

/** How a step is drawn. `minor` is Node's own bookkeeping: ports, timers being set, clock reads. */
export const GLYPHS = [
  'minor',
  'read',
  'write',
  'atomicRead',
  'atomicWrite',
  'update',
  'sleep',
  'wake',
  'notify',
  'post',
  'receive',
  'task',
  'resourceRead',
  'resourceWrite',
  'connection',
  'spawn',
  'start',
  'exit',
  'output',
  'hint',
  'clock',
] as const;

export type Glyph = (typeof GLYPHS)[number];

export const GLYPH = Object.fromEntries(GLYPHS.map((name, code) => [name, code])) as Record<Glyph, number>;

/** The lane of a step that belongs to no thread. */
export const NO_LANE = 0xffff;

/** Stretches of steps, in order of `from` within each lane. Each runs from one step's index to another's. */
export interface Spans {
  readonly lane: Uint16Array;
  readonly from: Int32Array;
  readonly to: Int32Array;
  /** An index into the timeline's `names`. */
  readonly name: Int32Array;
}

export interface Flag {
  readonly step: number;
  readonly kind: 'race' | 'squash' | 'steer' | 'deciding';
  readonly text: string;
}

/** A whole run as columns, with one entry for each step: about 11 bytes a step. */
export interface Timeline {
  readonly length: number;
  readonly threads: readonly ThreadName[];
  /** The command of each child process, by its main thread. */
  readonly commands: Readonly<Record<ThreadName, string>>;
  readonly glyph: Uint8Array;
  /** An index into `threads`, or NO_LANE. */
  readonly lane: Uint16Array;
  /** The step that supplied this one's value or made it possible, or -1. */
  readonly link: Int32Array;
  /** What the step touched, as an index into `places`, or -1. */
  readonly place: Int32Array;
  readonly places: readonly string[];
  readonly names: readonly string[];
  /** Threads that cannot go on until another acts. */
  readonly blocked: Spans;
  /** Threads waiting in their event loops. */
  readonly idle: Spans;
  readonly regions: Spans;
  /** Under a deterministic mode: the parts of quanta that run in parallel, and those that hold the token. */
  readonly parallel: Spans;
  readonly serial: Spans;
  readonly flags: readonly Flag[];
  /** Where the run went wrong: the failing step, or each stuck thread at the end. */
  readonly faults: readonly { readonly lane: number; readonly step: number }[];
}

/** One step, in words. */
export interface StepRow {
  readonly index: number;
  readonly thread: ThreadName | null;
  readonly glyph: Glyph;
  /** What the thread does, without its name: `reads 0 from views[0]`. */
  readonly text: string;
  /** A few characters to draw beside the step: the value, mostly. */
  readonly label: string;
  readonly location: Location | null;
  /** Virtual ms. */
  readonly time: number;
}

/** A position between the steps of a run: the line stop, if any, that a thread reaches just before `step`. */
export interface Cursor {
  /** The step about to be taken. The run's length means its end. */
  readonly step: number;
  readonly thread: ThreadName;
  readonly line: number | null;
}

export interface TaskAccessRow {
  readonly task: number;
  readonly cursor: Cursor;
  /** Where to draw it, in steps. */
  readonly at: number;
  readonly write: boolean;
  /** Equal for accesses of the same thing. */
  readonly target: string;
  readonly name: string;
  readonly value: string;
  readonly location: Location;
  /** For a read, the index of the access that wrote its value, or -1. */
  readonly source: number;
}

/** The async tasks of one thread. */
export interface TaskLanes {
  readonly tasks: readonly { readonly id: number; readonly name: string; readonly location: Location | null }[];
  /** The thread's steps, and the task that made each. */
  readonly steps: Int32Array;
  readonly stepTasks: Int32Array;
  readonly accesses: readonly TaskAccessRow[];
  readonly truncated: boolean;
}

/** The first position in a sorted column whose value is at least `value`. */
export function lowerBound(sorted: ArrayLike<number>, value: number, from = 0): number {
  let low = from;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}
