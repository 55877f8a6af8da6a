import type { ErrorCode } from '../../engine/protocol/error.ts';
import type { BugKind, Secret } from '../../engine/protocol/report.ts';
import type { Location } from '../../engine/protocol/source.ts';
import type { Ending } from '../../engine/protocol/trace.ts';
import type { ExplorationView } from './tabs.ts';
import type { Cursor } from './timeline.ts';

/** An error as it crosses the socket. `stopped` means that the user stopped the work. */
export interface Problem {
  readonly code: ErrorCode | 'stopped';
  readonly message: string;
  readonly location?: Location;
}

export type RunId = number;

/** One schedule in the branch tree. */
export interface RunSummary {
  readonly id: RunId;
  readonly name: string;
  readonly parent: RunId | null;
  /** The program's entry file. */
  readonly file: string;
  /** Runs of one family were made from the same source and settings, and can share a package. */
  readonly family: string;
  /** It is a bug that has been reduced to its simplest schedule. */
  readonly minimised: boolean;
  /** For such a bug, the passing schedule nearest to it. */
  readonly nearestPass: RunId | null;
  /** How it came to be, in a sentence. */
  readonly origin: string;
  readonly status: Ending['status'];
  /** Why it failed, or the last line of its output. */
  readonly message: string;
  readonly steps: number;
  readonly traceHash: string;
  /** Where to open it. */
  readonly focus: Cursor;
  /** Whether a file that it read has changed since. */
  readonly stale: boolean;
}

export interface FolderWorkspace {
  readonly kind: 'folder';
  readonly name: string;
  readonly root: string;
  /** The program that was opened with it. */
  readonly entry: string | null;
  /** The sample that it is a copy of. */
  readonly sample: string | null;
}

export interface PackageWorkspace {
  readonly kind: 'package';
  readonly name: string;
  /** The folder, on the machine that made it, that holds all of its files. */
  readonly root: string;
  readonly entry: string;
  readonly note: string;
  readonly files: readonly string[];
  /** Whether the user has agreed to run its code. */
  readonly trusted: boolean;
  /** The real services that its program used, and whether the user has let new schedules reach them. */
  readonly services: readonly string[];
  readonly isConnected: boolean;
  /** The folder that was open before it, to go back to. */
  readonly previous: string | null;
}

export type Workspace = FolderWorkspace | PackageWorkspace;

export interface SessionState {
  /** Changes whenever something else is opened. */
  readonly generation: number;
  readonly workspace: Workspace | null;
  readonly runs: readonly RunSummary[];
  /** What undo would reverse. */
  readonly undo: string | null;
  /** What is running the program's code now, and can be stopped. */
  readonly activity: string | null;
  /** Whether a question about a run is taking long, which can be stopped too. */
  readonly replaying: boolean;
  readonly exploration: ExplorationView | null;
}

/** An entry of samples/index.json. */
export interface Sample {
  readonly name: string;
  readonly title: string;
  readonly file: string;
  /** The same program with its bug mended. */
  readonly fixed: string;
  readonly kind: BugKind;
  readonly summary: string;
  readonly topics: readonly string[];
}

/** What an export would hold, shown before it is made, since files and variables may be secret. */
export interface PackageContents {
  readonly files: readonly { readonly path: string; readonly bytes: number }[];
  readonly folders: readonly string[];
  readonly variables: readonly string[];
  /** Whether it holds the names of other variables too, because the program listed them. */
  readonly variableNames: boolean;
  readonly secrets: readonly Secret[];
  readonly args: readonly string[];
}
