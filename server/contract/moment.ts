import type { Inspection } from '../../engine/protocol/inspection.ts';
import type { Actor, ThreadName } from '../../engine/protocol/names.ts';
import type { Location } from '../../engine/protocol/source.ts';
import type { Change } from './index.ts';
import type { Cursor, StepRow } from './timeline.ts';

// What the panels show of a run at the cursor: the state just before one step.

export interface ThreadRow {
  readonly name: ThreadName;
  readonly state: 'running' | 'ready' | 'blocked' | 'idle' | 'ended' | 'failed';
  /** What it does next, or what it waits for. */
  readonly text: string;
  readonly location: Location | null;
}

export interface CellRow {
  /** An index into the timeline's `places`. */
  readonly place: number;
  readonly name: string;
  /** For a file, `value` is its last change. */
  readonly file: boolean;
  readonly value: string;
  /** What the step at the cursor does to it. */
  readonly touch: 'read' | 'write' | null;
  readonly next: string | null;
  /** The step that wrote the value, or null if it is as it was first shared. */
  readonly writer: { readonly step: number; readonly thread: ThreadName } | null;
}

export interface LockRow {
  readonly name: string;
  readonly owners: readonly ThreadName[];
  readonly waiters: readonly ThreadName[];
}

/** A value to show at the end of a line. */
export interface InlineValue {
  readonly location: Location;
  readonly text: string;
}

export interface MomentView {
  /** Null at the end of the run. */
  readonly step: StepRow | null;
  /** The step that supplied its value or caused it. */
  readonly source: StepRow | null;
  readonly threads: readonly ThreadRow[];
  readonly cells: readonly CellRow[];
  /** How many more cells there are than `cells` lists. */
  readonly moreCells: number;
  readonly locks: readonly LockRow[];
  readonly inline: readonly InlineValue[];
}

/** An async task that has begun and not finished, at the last statement that it reached. */
export interface TaskRow {
  readonly id: number;
  readonly name: string;
  readonly location: Location;
  readonly cursor: Cursor;
}

export interface InspectionView extends Inspection {
  readonly tasks: readonly TaskRow[];
  /** Set if the thread is idle, and `frames` are those that this task had when it last ran. */
  readonly suspended: TaskRow | null;
  /** Accesses to variables that async tasks share, made on the cursor's line or shortly before. */
  readonly inline: readonly InlineValue[];
}

/** Another value that the selected read could have seen, or a write that it cannot get past. */
export interface Target {
  /** Its position in the run: on its write, or if that is outside the window, at the window's start. */
  readonly at: number;
  /** It is drawn in the lane of this step, or of this task of the cursor's thread. */
  readonly step: number;
  readonly task: number | null;
  /** Null if synchronisation prevents it. */
  readonly value: string | null;
  /** What choosing it does, or what prevents it. */
  readonly text: string;
  readonly change: Change;
}

/** Something else that could have happened at this step. */
export interface MoveRow {
  readonly actor: Actor;
  readonly thread: ThreadName | null;
  readonly kind: 'thread' | 'event';
  readonly text: string;
}

/** The ways in which a run can be changed at one step. */
export interface Choices {
  /** The positions between which the selected read can move. */
  readonly window: { readonly from: number; readonly to: number } | null;
  /** What the read sees in this run. */
  readonly value: string | null;
  readonly targets: readonly Target[];
  readonly moves: readonly MoveRow[];
}

export interface Arrival {
  readonly cursor: Cursor;
  /** Why the cursor stopped here, if it is worth saying. */
  readonly reason: string | null;
}
