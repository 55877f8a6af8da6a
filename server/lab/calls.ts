// What the server asks of the lab, the child process in which programs run. The server keeps a record of every build
// and run, from which a new lab can make them again.

import type { RecordedInputs } from '../../engine/hosts/inputs.ts';
import type { ServiceOptions } from '../../engine/protocol/gateway.ts';
import type { Pacing } from '../../engine/protocol/pacing.ts';
import type { Program, Rules } from '../../engine/protocol/program.ts';
import type { Chance } from '../../engine/protocol/trace.ts';
import type {
  ActionArgument,
  Change,
  ModeSettings,
  PackageContents,
  Problem,
  RunId,
  RunSummary,
  ViewName,
} from '../contract/index.ts';
import type { ExplorationView, ModeRow } from '../contract/tabs.ts';

export type BuildId = number;

/** A program as it was at one time: its settings, and the files and variables that it has read. */
export type BuildRecord =
  | {
      readonly kind: 'disk';
      readonly program: Program;
      readonly inputs: RecordedInputs;
      readonly missing: readonly string[];
    }
  | {
      readonly kind: 'package';
      readonly bytes: Uint8Array;
      readonly label: string;
      readonly trusted: boolean;
      readonly services?: ServiceOptions;
    };

/** How to get a run back. A schedule's choices are indices into `actors`, since a million strings cross slowly. */
export type Recipe =
  | { readonly kind: 'packaged'; readonly position: number }
  | {
      readonly kind: 'schedule';
      readonly pacing: Pacing['name'];
      readonly rules: Rules;
      readonly chance: Chance;
      readonly actors: readonly string[];
      readonly choices: Int32Array;
      readonly traceHash: string;
      readonly extras: Readonly<Record<string, unknown>>;
    };

/** A run that the lab has just made, and now holds. */
export interface MadeRun
  extends Pick<RunSummary, 'name' | 'origin' | 'status' | 'message' | 'steps' | 'traceHash' | 'focus'> {
  readonly id: RunId;
  readonly recipe: Recipe;
  readonly minimised: boolean;
  readonly pacing: Pacing['name'];
}

/** New runs of one build, and its record with whatever they read. Null for a package, which never changes. */
export interface Made {
  readonly runs: readonly MadeRun[];
  readonly record: BuildRecord | null;
}

export type Branched = { outcome: 'made'; made: Made } | { outcome: 'prevented'; reason: string; step: number | null };

export interface OpenedPackage {
  readonly entry: string;
  readonly note: string;
  readonly files: readonly string[];
  readonly services: readonly string[];
  readonly runs: readonly MadeRun[];
}

export interface NamedRun {
  readonly id: RunId;
  readonly name: string;
}

export type ExploreRequest = Omit<ActionArgument<'explore'>, 'file' | 'args'>;

/** Calls that make runs number them from `firstId`, and make at most this many. */
export const IDS_PER_CALL = 1000;

export interface LabCalls {
  loadBuild(id: BuildId, record: BuildRecord): void;
  loadRun(id: RunId, build: BuildId, recipe: Recipe): void;
  /** Lets go of every build but `kept`, and of their runs. */
  clear(kept: BuildId | undefined): void;
  /** Whether the disk no longer holds what the build read. The lab may know of more than `record` does. */
  hasChanged(id: BuildId, record: BuildRecord): boolean;
  trust(build: BuildId): void;
  allowServices(build: BuildId, services: ServiceOptions): void;
  openPackage(build: BuildId, firstId: RunId): OpenedPackage;
  run(build: BuildId, settings: ModeSettings, firstId: RunId): Made;
  compareModes(build: BuildId, settings: ModeSettings): ModeRow[];
  /** The runs are the bug, then its nearest passing schedule if there is one. */
  explore(build: BuildId, request: ExploreRequest, firstId: RunId): Promise<Made>;
  cancelExploration(): void;
  explain(run: RunId, firstId: RunId): Made;
  branch(run: RunId, change: Change, firstId: RunId): Branched;
  packageContents(runs: readonly NamedRun[]): PackageContents;
  packageBytes(runs: readonly NamedRun[], note: string): Uint8Array;
  addToLibrary(runs: readonly NamedRun[], path: string): string;
  view(name: ViewName, argument: unknown): unknown;
}

export interface LabEvents {
  exploration(view: ExplorationView): void;
}

export interface LabFailure extends Problem {
  readonly unloaded?: { readonly kind: 'run' | 'build'; readonly id: number };
}
