import type { RecordedInputs } from '../../hosts/inputs.ts';
import type { Tuning } from '../../modes/modelled/scheduler.ts';
import type { ModeSettings } from '../../modes/modelled/settings.ts';
import type { ErrorCode } from '../../protocol/error.ts';
import type { Program } from '../../protocol/program.ts';
import type { Saving } from '../../protocol/report.ts';
import type { Bytes } from '../../protocol/scalar.ts';
import type { KnownBugs } from '../avoid/known.ts';

// What the administrator and its replicas say to each other. All of it is JSON.

/**
 * The input up to one reconciliation point. A replica takes a line only when all its threads are idle, so how lines
 * are grouped into entries changes nothing in the run.
 */
export type Entry = { type: 'start' } | { type: 'lines'; lines: readonly Bytes[] } | { type: 'end' };

/** What a program printed when it started, for one line, or after the end of its input. */
export interface Piece {
  readonly stdout: string;
  readonly stderr: string;
}

/** How a replica's program ended. */
export type ExitStatus =
  | { status: 'ok' }
  | { status: 'failure' | 'deadlock' | 'livelock'; message: string }
  /** Heddle could not run the program. Replicas vote on that too. */
  | { status: 'refused'; code: ErrorCode; message: string };

/** A replica at a reconciliation point. */
export interface Report {
  /** One for each line of the entry, or fewer if the program ended. */
  readonly pieces: readonly Piece[];
  /** Of the standard output alone, and of that together with the state. */
  readonly outputHash: string;
  readonly hash: string;
  /** Null while the program is running. */
  readonly outcome: ExitStatus | null;
}

/** A change of schedule that takes effect once the program has taken this many lines. */
export interface Retuning extends Tuning {
  readonly line: number;
}

/**
 * A mode's settings at the start, and each later change to them. With the journal, this decides all that a replica
 * does.
 */
export interface Course {
  readonly settings: ModeSettings;
  readonly retunings: readonly Retuning[];
}

export interface ReplicaBrief {
  readonly program: Program;
  /** What the program is known to read. */
  readonly inputs: RecordedInputs;
  readonly seed: number;
  readonly known: KnownBugs | null;
}

export type ReplicaOrder =
  | { type: 'begin'; brief: ReplicaBrief; course: Course }
  /** With `corrupt`, the replica first takes its last line again, which no other does. */
  | { type: 'apply'; entry: Entry; corrupt: boolean }
  | { type: 'retune'; retuning: Retuning }
  /** Runs the same input on the machine, and answers with the path of the failure's package. */
  | { type: 'package'; stdin: Bytes; out: string };

/** `next` is how many points the replica has reported, so that a report which went missing is noticed. */
export type ReplicaNews =
  | { type: 'started'; pid: number | null; host: string | null }
  | { type: 'pulse'; next: number }
  | { type: 'report'; point: number; report: Report }
  /** `how` follows the replica's name. */
  | { type: 'gone'; how: string };

/** A replica, here or on an agent. */
export interface Replica {
  corrupt(): void;
  /** It sends no more news after this. */
  stop(): Promise<void>;
}

export type Fault = 'dead' | 'stalled' | 'disagreed';

export type ReplicaEvent = { readonly group: number } & (
  | { type: 'started'; replica: string; pid: number | null; host: string | null; replaces: string | null }
  /** It has caught up, with the agreed state at every point on the way. */
  | { type: 'joined'; replica: string; point: number }
  | { type: 'dropped'; replica: string; fault: Fault; detail: string; point: number }
  | { type: 'removed'; replica: string }
  /** The replicas agree that the program failed, and the trailing one is about to look for a schedule that passes. */
  | { type: 'failed'; message: string; line: number }
  | ({ type: 'packaged' } & Saving)
  | ({ type: 'adopted' } & Retuning)
  | { type: 'note'; message: string }
);
