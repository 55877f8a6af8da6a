// All that the window may ask of the server. Each call takes one object, checked against its schema before anything
// is done. The renderer imports only types from here.
import { z } from 'zod';
import type { Arrival, Choices, InspectionView, MomentView } from './moment.ts';
import type { PackageContents, RunId, Sample, SessionState } from './session.ts';
import {
  breakpointSchema,
  type Draft,
  draftSchema,
  type FolderState,
  folderFields,
  folderSchema,
  type Preferences,
  preferenceFields,
  preferencesSchema,
  type Recent,
} from './state.ts';
import type {
  Communication,
  Comparison,
  ModeReport,
  ModeRow,
  OutputPage,
  RaceRow,
  SourceMark,
  StoryView,
} from './tabs.ts';
import type { Cursor, StepRow, TaskLanes, Timeline } from './timeline.ts';

export type * from './session.ts';

const nothing = z.object({});
const path = z.string().min(1).max(4096);
const name = z.string().max(4096);
const index = z.int().min(0);
const run = z.int();
const cursor = z.object({ step: index, thread: name, line: index.nullable() });
const program = { file: path, args: folderFields.args };
const packaged = { runs: z.array(run).min(1).max(100) };
const note = z.string().max(20_000);

const motion = z.enum(['into', 'over', 'out', 'continue', 'source']);

const change = z.discriminatedUnion('type', [
  /** `second` is made to happen before `first`. The cursor lands on whichever of them `follow` is. */
  z.object({ type: z.literal('reorder'), first: index, second: index, follow: index }),
  /** `actor` moves in place of `step`. The cursor lands there, or on what has become of the read at `follow`. */
  z.object({ type: z.literal('move'), step: index, actor: name, follow: cursor.optional() }),
]);

const modeSettings = z.object({
  /** `default` lets each thread run until it blocks. */
  mode: z.enum(['default', 'serial', 'shtab', 'tm', 'tmfwd', 'turns']),
  builder: z.enum(['count', 'syncfollow', 'sharing', 'syncsharing']),
  quantum: z.int().min(1).nullable(),
  /** A bug library to steer by. */
  avoid: path.nullable(),
});

export type Motion = z.infer<typeof motion>;
export type Change = z.infer<typeof change>;
export type ModeSettings = z.infer<typeof modeSettings>;

/** Questions about one run, which change nothing. */
export const VIEWS = {
  timeline: z.object({ run }),
  steps: z.object({ run, indices: z.array(index).max(4096) }),
  moment: z.object({ run, cursor }),
  choices: z.object({ run, cursor }),
  inspect: z.object({ run, cursor, watches: folderFields.watches }),
  travel: z.object({
    run,
    cursor,
    motion,
    direction: z.literal([1, -1]),
    breakpoints: z.array(breakpointSchema).max(1000),
    watchpoints: z.array(name).max(1000),
  }),
  tasks: z.object({ run, thread: name }),
  source: z.object({ run, path }),
  marks: z.object({ run }),
  story: z.object({ run }),
  communication: z.object({ run }),
  races: z.object({ run }),
  compare: z.object({ run, other: run }),
  output: z.object({ run, from: index, thread: name.nullable() }),
  quanta: z.object({ run }),
};

interface ViewResults {
  timeline: Timeline;
  steps: { run: RunId; rows: StepRow[] };
  moment: MomentView;
  choices: Choices;
  inspect: InspectionView;
  travel: Arrival;
  tasks: TaskLanes;
  /** A file as the run's program read it, or null if it did not. */
  source: { path: string; text: string | null };
  marks: SourceMark[];
  story: StoryView;
  communication: Communication & { run: RunId };
  races: RaceRow[];
  compare: Comparison;
  output: OutputPage;
  quanta: ModeReport;
}

export const ACTIONS = {
  hello: nothing,
  open: z.object({ path }),
  openSample: z.object({ id: name }),
  openPackage: z.object({ name, bytes: z.instanceof(Uint8Array) }),
  close: nothing,
  trust: z.object({ generation: z.int() }),
  /** Lets the open package's program reach the addresses in its `services`. An empty text is none. */
  allowServices: z.object({ generation: z.int(), reset: z.string().max(10_000), password: z.string().max(10_000) }),
  setPreferences: preferencesSchema.partial(),
  setFolder: z.object({ root: path, change: folderSchema.partial() }),
  setDraft: z.object({ path, draft: draftSchema.nullable() }),

  list: z.object({ path }),
  files: nothing,
  read: z.object({ path }),
  versions: z.object({ paths: z.array(path).max(1000) }),
  save: z.object({ path, text: z.string(), base: name.nullable() }),

  run: modeSettings.extend(program),
  compareModes: modeSettings.extend(program),
  explore: z.object({
    ...program,
    strategy: preferenceFields.strategy,
    seconds: preferenceFields.seconds,
    from: z.object({ run, step: index }).nullable(),
    breakpoints: z.array(breakpointSchema).max(1000),
    watch: z.object({ run, places: z.array(name).max(1000) }).nullable(),
  }),
  explain: z.object({ run }),
  /** `from` is where the cursor was, for undo to return to. */
  branch: z.object({ run, change, from: cursor }),
  stop: nothing,
  rename: z.object({ run, name: z.string().trim().min(1).max(200) }),
  remove: z.object({ run }),
  undo: nothing,

  packageContents: z.object(packaged),
  packageBytes: z.object({ ...packaged, note }),
  addToLibrary: z.object({ run, path }),
  savePackage: z.object({ ...packaged, note, path }),
};

export interface FileEntry {
  readonly name: string;
  readonly path: string;
  readonly folder: boolean;
}

export interface FileText {
  readonly text: string;
  /** Names these contents. A save must say which it replaces. */
  readonly version: string;
}

/** If it was not saved, `version` is what is on disk instead of the expected one. */
export type SaveResult = { saved: true; version: string } | { saved: false; version: string | null };

export type BranchResult =
  | { outcome: 'made'; run: RunId; cursor: Cursor }
  /** `step` is where the obstacle was set up, if that is a step of the run. */
  | { outcome: 'prevented'; reason: string; step: number | null };

export interface Greeting {
  readonly session: SessionState;
  readonly samples: readonly Sample[];
  readonly recents: readonly Recent[];
  readonly preferences: Preferences;
  readonly folder: FolderState;
  readonly drafts: Record<string, Draft>;
  readonly warning: string | null;
}

interface ActionResults {
  hello: Greeting;
  list: FileEntry[];
  /** Every file of the project, for finding one by name. */
  files: string[];
  read: FileText;
  versions: (string | null)[];
  save: SaveResult;
  run: RunId;
  compareModes: ModeRow[];
  /** The first bug found. */
  explore: RunId | null;
  /** The same bug, minimised and with its story. */
  explain: RunId;
  branch: BranchResult;
  undo: { run: RunId; cursor?: Cursor } | null;
  packageContents: PackageContents;
  packageBytes: Uint8Array;
  /** The path written. */
  savePackage: string;
  /** What was added, in words. */
  addToLibrary: string;
}

export type ViewName = keyof typeof VIEWS;
export type ViewArgument<Name extends ViewName> = z.output<(typeof VIEWS)[Name]>;
export type ViewResult<Name extends ViewName> = ViewResults[Name];

export type ActionName = keyof typeof ACTIONS;
export type ActionArgument<Name extends ActionName> = z.output<(typeof ACTIONS)[Name]>;
export type ActionResult<Name extends ActionName> = Name extends keyof ActionResults ? ActionResults[Name] : unknown;

export type Api = { [Name in ViewName]: (argument: ViewArgument<Name>) => Promise<ViewResult<Name>> } & {
  [Name in ActionName]: (argument: ActionArgument<Name>) => Promise<ActionResult<Name>>;
};

/** What the server tells every window, unasked. */
export interface WindowEvents {
  session(state: SessionState): void;
}
