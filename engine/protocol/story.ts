import type { Moment } from './inspection.ts';
import type { ThreadName } from './names.ts';
import type { BugKind } from './report.ts';
import type { Location } from './source.ts';

/** A thread, or one async task of it. */
export interface StoryColumn {
  readonly name: string;
  readonly thread: ThreadName;
  /** The id of an AsyncTask, or null for the whole thread. */
  readonly task: number | null;
}

export interface StoryEvent {
  /** The index of its step in the run. */
  readonly step: number;
  /** For something that happened between steps, such as the read of a variable: where in its thread's life. */
  readonly moment: Moment | null;
  /** An index into `columns`, or -1 for the clock. */
  readonly column: number;
  /** Words that follow the column's name: `reads 0 from views[0]`. */
  readonly text: string;
  /** Why this step matters: `overwrites the 3 that main.1 wrote`. */
  readonly note: string | null;
  readonly location: Location | null;
  /** That line of source, trimmed. */
  readonly source: string | null;
  /** For a step inside a helper, such as a lock's: the line that called it. */
  readonly caller?: { readonly location: Location; readonly source: string | null };
  /** `key` steps are the heart of the bug, and `end` is the failure or a thread that cannot move. */
  readonly role: 'step' | 'key' | 'end';
  /** How many steps like those shown were left out just before this one. */
  readonly skipped: number;
}

/** The choice at which the failing run parts from the passing one. */
export interface StorySwitch {
  readonly step: number;
  /** It is told just before the event at this position. */
  readonly before: number;
  readonly text: string;
}

/** One edge of the wait-for graph, or with no `holders`, a thread that waits for nobody in particular. */
export interface StoryWait {
  readonly thread: ThreadName;
  readonly resource: string | null;
  readonly holders: readonly ThreadName[];
  readonly text: string;
  readonly step: number;
  readonly inCycle: boolean;
}

/** A bug in a few plain sentences. JSON: a package keeps it as `extras.story` of its failing run. */
export interface Story {
  readonly kind: BugKind;
  readonly message: string;
  readonly location: Location | null;
  /** What went wrong, in a sentence or two. */
  readonly summary: string;
  readonly preemptions: number;
  /** What it needs of time, in a sentence. Absent if it needs only an order. */
  readonly timing?: string;
  /** The child processes that have columns, by their main threads. Absent if none has. */
  readonly processes?: readonly { readonly thread: ThreadName; readonly command: string }[];
  readonly columns: readonly StoryColumn[];
  readonly events: readonly StoryEvent[];
  readonly deciding: StorySwitch | null;
  /** What the nearest passing schedule did instead, or that none was found. */
  readonly passing: string;
  readonly waits: readonly StoryWait[];
}
