import { shortLocation } from '../../../engine/analysis/names.ts';
import { tapeOf } from '../../../engine/protocol/tape.ts';
import type { Target } from '../../contract/moment.ts';
import type { Cursor, TaskAccessRow, TaskLanes } from '../../contract/timeline.ts';
import { Run } from '../runs/run.ts';
import { lanesOf } from './tasks.ts';

// The other values that an async task could have read from a variable. Such a read is no step, so it cannot be moved
// itself: what can change is an earlier choice of event. Each near one is tried, and the read looked up in the result.

const LONGEST_RUN = 1500;
const MOST_TRIALS = 24;

/** The same read in another run of the thread: by its task, its place in the source and how often it was passed. */
function counterpart(before: TaskLanes, read: TaskAccessRow, after: TaskLanes): TaskAccessRow | undefined {
  const keyOf = ({ tasks }: TaskLanes, { task, write, location }: TaskAccessRow): string =>
    `${tasks.find(({ id }) => id === task)?.name} ${write} ${location.file}:${location.line}:${location.column}`;
  const alike = (lanes: TaskLanes): TaskAccessRow[] =>
    lanes.accesses.filter((access) => keyOf(lanes, access) === keyOf(before, read));
  return alike(after)[alike(before).indexOf(read)];
}

const readAt = ({ accesses }: TaskLanes, { line }: Cursor): TaskAccessRow | undefined =>
  line === null ? undefined : accesses.find(({ cursor, write }) => !write && cursor.line === line);

/** What the read at `cursor` of `from` has become in `to`. */
export function followRead(from: Run, cursor: Cursor, to: Run): TaskAccessRow | undefined {
  const before = lanesOf(from, cursor.thread);
  const read = readAt(before, cursor);
  return read && to.columns.laneOf(cursor.thread) !== undefined
    ? counterpart(before, read, lanesOf(to, cursor.thread))
    : undefined;
}

function* nearbyBranches(
  run: Run,
  { step: end, thread }: Cursor,
): Generator<{ step: number; actor: string; branch: Run }> {
  const answersOf = (steps: Run['steps']): string => JSON.stringify(tapeOf(steps, thread).answers);
  const seen = new Set([answersOf(run.steps)]);
  let trials = 0;
  for (let step = Math.min(end, run.steps.length) - 1; step >= 0; step--) {
    if (!run.steps[step].chosen) continue;
    for (const actor of run.travel.seek(step).enabled()) {
      if (actor === run.steps[step].actor) continue;
      if (++trials > MOST_TRIALS) return;
      const travel = run.travel.runNext(step, actor);
      if (travel === undefined || travel.steps.length > 2 * LONGEST_RUN || seen.has(answersOf(travel.steps))) continue;
      seen.add(answersOf(travel.steps));
      yield { step, actor, branch: Run.of(run.build, run.pacing, travel) };
    }
  }
}

export function taskTargetsOf(run: Run, cursor: Cursor): Target[] {
  if (!run.canPreview || run.steps.length > LONGEST_RUN) return [];
  const { accesses } = lanesOf(run, cursor.thread);
  const read = readAt(lanesOf(run, cursor.thread), cursor);
  if (read === undefined) return [];
  const writes = accesses.filter(({ write, target }) => write && target === read.target);
  const targets = new Map<string, Target>();
  for (const { step, actor, branch } of nearbyBranches(run, cursor)) {
    const value = followRead(run, cursor, branch)?.value;
    if (value === undefined || value === read.value || targets.has(value)) continue;
    const write = writes.find((other) => other.value === value && other.task !== read.task);
    const source = write ? `, as written at ${shortLocation(write.location)}` : '';
    targets.set(value, {
      at: write?.at ?? Math.min(read.at, writes[0]?.at ?? read.at) - 0.5,
      step: cursor.step,
      task: write?.task ?? read.task,
      value,
      text: `Read ${value} instead${source}, by another choice at step ${step}`,
      change: { type: 'move', step, actor, follow: cursor },
    });
  }
  return [...targets.values()];
}
