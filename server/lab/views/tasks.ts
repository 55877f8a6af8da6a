import { inDependency } from '../../../engine/analysis/names.ts';
import { taskNames } from '../../../engine/analysis/task-names.ts';
import type { LineStop, TaskAccess } from '../../../engine/protocol/inspection.ts';
import { shorten } from '../../../engine/protocol/wording.ts';
import type { InlineValue, InspectionView, TaskRow } from '../../contract/moment.ts';
import type { Cursor, TaskAccessRow, TaskLanes } from '../../contract/timeline.ts';
import type { Run } from '../runs/run.ts';
import { type Study, studyOf } from '../runs/study.ts';
import { selectionOf } from './served.ts';

// A thread's async tasks: their lanes, the variables that they share, and where each is suspended.

const MOST_TASKS = 500;
const MOST_ACCESSES = 20_000;
const MOST_LISTED = 50;
const INLINE_ACCESSES = 12;
/** In a longer run, a thread's detail is recorded only when it is asked for. */
export const LONGEST_ALWAYS_DETAILED = 5000;

function groupBy<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) if (!groups.get(keyOf(item))?.push(item)) groups.set(keyOf(item), [item]);
  return groups;
}

/** Leaves out files, which have steps of their own, and what the top level sets up before any task reads it. */
function contested(accesses: readonly TaskAccess[]): TaskAccess[] {
  const histories = groupBy(accesses, ({ target }) => target);
  const kept = new Set<string>();
  for (const [target, history] of histories) {
    const firstByTask = history.findIndex(({ task }) => task !== 0);
    const isFile = /^([\\/]|[A-Za-z]:[\\/])/.test(history[0].name);
    if (!isFile && history.findLastIndex(({ write }) => write) >= firstByTask) kept.add(target);
  }
  return accesses.filter(({ target }) => kept.has(target));
}

/** An event belongs with the task that it resumes, which is the one that asked for it. */
function taskOf(run: Run, study: Study, index: number): number {
  const { event, cause, thread } = run.steps[index];
  const isOwnPost = event?.type === 'message' && run.steps[cause]?.thread === thread;
  const asker = isOwnPost ? cause : run.describer.asker(run.steps[index])?.index;
  return asker !== undefined ? taskOf(run, study, asker) : (study.detail.requestTasks[study.requestAt(index)] ?? 0);
}

function makeLanes(run: Run, study: Study): TaskLanes {
  const { tasks, truncated } = study.detail;
  const selection = selectionOf(run, study);
  const shown = tasks.filter(({ id }) => selection.lanes[id] === id);
  const accesses = contested(selection.accesses);
  const written = new Map<string, number>();
  const rows: TaskAccessRow[] = [];
  for (const together of groupBy(accesses.slice(0, MOST_ACCESSES), ({ moment }) => moment.request).values()) {
    for (const [place, { task, moment, write, target, name, value, location }] of together.entries()) {
      const cursor = study.cursorOf(moment);
      const at = cursor.step - 0.5 + (place + 1) / (together.length + 1);
      const source = write ? -1 : (written.get(target) ?? -1);
      if (write) written.set(target, rows.length);
      rows.push({ task, cursor, at, write, target, name, value: shorten(value, 200), location, source });
    }
  }
  const lane = run.columns.laneOf(study.thread);
  const steps = Int32Array.from(run.steps.keys()).filter((step) => run.columns.lane[step] === lane);
  const names = taskNames(study.thread, tasks, []);
  return {
    tasks: shown
      .slice(0, MOST_TASKS)
      .map(({ id, name, location }) => ({ id, name: id === 0 ? name : names[id], location: location ?? null })),
    steps,
    stepTasks: steps.map((step) => selection.lanes[taskOf(run, study, step)] ?? 0),
    accesses: rows,
    truncated: truncated || shown.length > MOST_TASKS || accesses.length > MOST_ACCESSES,
  };
}

const lanes = new WeakMap<Study, TaskLanes>();

export function lanesOf(run: Run, thread: string): TaskLanes {
  const study = studyOf(run, thread);
  if (!lanes.has(study)) lanes.set(study, makeLanes(run, study));
  return lanes.get(study) as TaskLanes;
}

function inlineAt(run: Run, { step, thread, line }: Cursor): InlineValue[] {
  const isPast = ({ cursor: at }: TaskAccessRow): boolean =>
    line === null || at.line === null ? at.step <= step : at.line <= line;
  const latest = new Map<string, InlineValue>();
  for (const { cursor, write, value, location } of lanesOf(run, thread)
    .accesses.filter(isPast)
    .slice(-INLINE_ACCESSES)) {
    const now = line !== null && cursor.line === line;
    const verb = write ? (now ? 'writes' : 'wrote') : now ? 'reads' : 'read';
    latest.set(`${location.file}:${location.line}:${location.column} ${write}`, {
      location,
      text: `${verb} ${shorten(value, 32)}`,
    });
  }
  return [...latest.values()];
}

/** By task: the last statement that it has begun, for the tasks that have more to do. */
function suspensions(study: Study, cursor: Cursor): Map<number, LineStop> {
  const { lines, requestTasks, tasks } = study.detail;
  const position = study.positionOf(cursor);
  const unfinished = new Set([
    ...lines.slice(position + 1).map(({ task }) => task),
    ...requestTasks.slice(study.requestAt(cursor.step) + 1),
  ]);
  const last = new Map<number, LineStop>();
  for (const stop of lines.slice(0, position + 1)) {
    if (!unfinished.has(stop.task)) continue;
    // A framework goes on for a few lines after the handler has been suspended.
    const before = tasks[stop.task].isRequest && inDependency(stop.location) ? last.get(stop.task) : undefined;
    if (before === undefined || inDependency(before.location)) last.set(stop.task, stop);
  }
  return last;
}

/** The thread's frames, or while it is idle, those that the task behind the cursor's step had when it last ran. */
export function inspectAt(run: Run, cursor: Cursor, watches: readonly string[]): InspectionView {
  const study = studyOf(run, cursor.thread);
  const now = study.inspect(cursor, watches);
  if (!study.hasDetail && run.steps.length > LONGEST_ALWAYS_DETAILED)
    return { ...now, inline: [], tasks: [], suspended: null };

  const named = lanesOf(run, cursor.thread).tasks;
  const waiting = suspensions(study, cursor);
  const ids = new Set(named.map(({ id }) => id));
  const isShown = ({ task }: LineStop): boolean => ids.has(task) || named.length >= MOST_TASKS;
  const rowOf = ({ task, location, request, ordinal }: LineStop): TaskRow => ({
    id: task,
    name: named.find(({ id }) => id === task)?.name ?? `task ${task}`,
    location,
    cursor: study.cursorOf({ request, line: ordinal }),
  });
  const view = {
    ...now,
    inline: inlineAt(run, cursor),
    tasks: named.length > 1 ? [...waiting.values()].filter(isShown).slice(0, MOST_LISTED).map(rowOf) : [],
  };
  const next =
    run.steps[cursor.step]?.thread === cursor.thread ? cursor.step : study.stepOf(study.requestAt(cursor.step));
  const stop = now.frames.length === 0 && next !== undefined ? waiting.get(taskOf(run, study, next)) : undefined;
  if (stop === undefined) return { ...view, suspended: null };
  const suspended = rowOf(stop);
  return { ...view, frames: study.inspect(suspended.cursor, []).frames, suspended };
}
