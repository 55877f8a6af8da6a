import type { ScaleLinear } from 'd3';
import type { ThreadName } from '../../engine/protocol/names.ts';
import type { Choices, Target } from '../../server/contract/moment.ts';
import { type Cursor, lowerBound, type StepRow, type TaskLanes } from '../../server/contract/timeline.ts';
import { themeValue } from '../state/theme.ts';
import { laneTone, TONES, type Trace } from './trace.ts';

export const RULER_HEIGHT = 20;
/** With fewer pixels for a step than this, steps are drawn as densities, not one by one. */
export const GLYPH_PIXELS = 4;

const TOKEN_HEIGHT = 14;
const TIGHT_HEIGHT = 20;
const LABELLED_HEIGHT = 28;
const TALLEST = 60;

interface Band {
  /** From the top of all rows. */
  readonly top: number;
  readonly height: number;
}

export type Row =
  | (Band & { readonly kind: 'token' })
  | (Band & { readonly kind: 'thread'; readonly lane: number })
  | (Band & {
      readonly kind: 'task';
      readonly lane: number;
      readonly task: TaskLanes['tasks'][number];
      readonly lanes: TaskLanes;
    });

export interface Palette {
  readonly panel: string;
  readonly border: string;
  readonly text: string;
  readonly muted: string;
  readonly faint: string;
  readonly accent: string;
  readonly bad: string;
  readonly change: string;
  readonly sans: string;
  readonly mono: string;
  readonly tones: readonly string[];
}

/** Everything that one frame is drawn from. Drawing reads nothing else. */
export interface Scene {
  readonly trace: Trace;
  readonly width: number;
  readonly height: number;
  /** From positions in the run to pixels. */
  readonly x: ScaleLinear<number, number>;
  readonly from: number;
  readonly to: number;
  readonly stepWidth: number;
  readonly scroll: number;
  readonly rows: readonly Row[];
  /** By lane. */
  readonly threadRows: readonly Row[];
  readonly cursor: Cursor;
  readonly choices: Choices | null;
  readonly labels: ReadonlyMap<number, StepRow>;
  /** An index into the timeline's places, or -1. */
  readonly filter: number;
  readonly palette: Palette;
}

export function readPalette(): Palette {
  const names = ['panel', 'border', 'text', 'muted', 'faint', 'accent', 'bad', 'change', 'sans', 'mono'] as const;
  const named = Object.fromEntries(names.map((name) => [name, themeValue(name)])) as Omit<Palette, 'tones'>;
  return { ...named, tones: Array.from({ length: TONES }, (_, tone) => themeValue(`thread-${tone}`)) };
}

export const colourOf = (palette: Palette, lane: number): string => palette.tones[laneTone(lane)];

/** Shares the height out among the lanes: tall enough for values if they fit, and never too thin to read. */
export function layOut(
  trace: Trace,
  tasks: Readonly<Record<ThreadName, TaskLanes | undefined>>,
  height: number,
): Row[] {
  const { threads } = trace.timeline;
  const taskCounts = threads.map((name) => tasks[name]?.tasks.length ?? 0);
  const count = taskCounts.reduce((sum, own) => sum + Math.max(1, own), 0);
  // A thread whose tasks have lanes leaves the values to them.
  const fixed = (trace.hasQuanta ? TOKEN_HEIGHT : 0) + TIGHT_HEIGHT * taskCounts.filter((own) => own > 0).length;
  const share = Math.floor((height - RULER_HEIGHT - fixed) / count);
  const rowHeight = Math.min(TALLEST, Math.max(count <= 8 ? LABELLED_HEIGHT : TIGHT_HEIGHT, share));
  const rows: Row[] = trace.hasQuanta ? [{ kind: 'token', top: 0, height: TOKEN_HEIGHT }] : [];
  const band = (tall: number): Band => ({ top: bottomOf(rows), height: tall });
  for (const [lane, name] of threads.entries()) {
    rows.push({ kind: 'thread', lane, ...band(taskCounts[lane] > 0 ? TIGHT_HEIGHT : rowHeight) });
    const lanes = tasks[name];
    if (lanes) for (const task of lanes.tasks) rows.push({ kind: 'task', lane, task, lanes, ...band(rowHeight) });
  }
  return rows;
}

export function bottomOf(rows: readonly Row[]): number {
  const last = rows.at(-1);
  return last === undefined ? 0 : last.top + last.height;
}

export const hasLabels = (row: Row): boolean => row.height >= LABELLED_HEIGHT;

export const topOf = (scene: Scene, row: Row): number => RULER_HEIGHT + row.top - scene.scroll;

/** The height on which a row's steps sit: below its middle if there are labels above them. */
export const lineOf = (scene: Scene, row: Row): number =>
  Math.round(topOf(scene, row) + row.height / 2 + (hasLabels(row) ? 5 : 0));

export const centreOf = (scene: Scene, step: number): number => scene.x(step + 0.5);

/** The row on which a step is drawn in full: its task's if that has one, else its thread's. */
export function rowOfStep(scene: Scene, step: number): Row {
  const thread = scene.threadRows[scene.trace.timeline.lane[step]] ?? scene.threadRows[0];
  const first = scene.rows.length > scene.threadRows.length ? scene.rows.indexOf(thread) + 1 : -1;
  const below = scene.rows[first];
  if (below?.kind !== 'task') return thread;
  const { tasks, steps, stepTasks } = below.lanes;
  const task = stepTasks[lowerBound(steps, step)];
  const row = scene.rows[first + (tasks[task]?.id === task ? task : tasks.findIndex(({ id }) => id === task))];
  return row?.kind === 'task' && row.lanes === below.lanes ? row : thread;
}

export function rowOfTarget(scene: Scene, { step, task }: Target): Row {
  const lane = scene.trace.laneOf(scene.cursor.thread);
  const own = scene.rows.find((row) => row.kind === 'task' && row.lane === lane && row.task.id === task);
  return own ?? (task === null ? rowOfStep(scene, step) : scene.threadRows[lane ?? 0]);
}

export function visibleRows(scene: Scene): Row[] {
  return scene.rows.filter((row) => topOf(scene, row) + row.height > RULER_HEIGHT && topOf(scene, row) < scene.height);
}

/** Where the cursor is drawn: on its step, or for a line stop on the nearest access before that step. */
export function cursorPosition(scene: Scene): number {
  const { step, line, thread } = scene.cursor;
  if (line === null) return step + 0.5;
  const lane = scene.trace.laneOf(thread);
  const row = scene.rows.find((other) => other.kind === 'task' && other.lane === lane);
  const access = row?.kind === 'task' ? row.lanes.accesses.find(({ cursor }) => cursor.line === line) : undefined;
  return access?.at ?? step;
}

export type Hit =
  | { readonly kind: 'step'; readonly step: number }
  | { readonly kind: 'access'; readonly access: TaskLanes['accesses'][number] }
  | { readonly kind: 'wait'; readonly text: string };

const REACH_PIXELS = 7;

/** What is under a point of the canvas. */
export function hitTest(scene: Scene, px: number, py: number): Hit | undefined {
  const row = visibleRows(scene).find((other) => py >= topOf(scene, other) && py < topOf(scene, other) + other.height);
  if (row === undefined || row.kind === 'token' || py < RULER_HEIGHT) return undefined;
  const position = scene.x.invert(px);
  const distance = (at: number): number => Math.abs(scene.x(at) - px);
  if (row.kind === 'task') {
    const near = row.lanes.accesses.filter(({ task, at }) => task === row.task.id && distance(at) <= REACH_PIXELS);
    const [access] = near.sort((a, b) => distance(a.at) - distance(b.at));
    if (access) return { kind: 'access', access };
  }
  const { steps } = row.kind === 'task' ? row.lanes : scene.trace.lanes[row.lane];
  const after = lowerBound(steps, position - 0.5);
  const [nearest] = [after - 1, after]
    .filter((at) => at >= 0 && at < steps.length && (row.kind !== 'task' || row.lanes.stepTasks[at] === row.task.id))
    .sort((a, b) => distance(steps[a] + 0.5) - distance(steps[b] + 0.5));
  if (nearest !== undefined && distance(steps[nearest] + 0.5) <= Math.max(REACH_PIXELS, scene.stepWidth / 2)) {
    return { kind: 'step', step: steps[nearest] };
  }
  for (const kind of ['blocked', 'idle'] as const) {
    const spans = scene.trace.spans[kind][row.lane];
    const at = lowerBound(spans.to, position - 0.5);
    if (row.kind === 'thread' && spans.from[at] < position)
      return { kind: 'wait', text: scene.trace.timeline.names[spans.name[at]] };
  }
  return undefined;
}
