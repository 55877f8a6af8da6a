import { inDependency } from '../../../engine/analysis/names.ts';
import { receivesData } from '../../../engine/analysis/transfers.ts';
import type { Detail } from '../../../engine/protocol/inspection.ts';
import type { Location } from '../../../engine/protocol/source.ts';
import { storyOf } from '../runs/extras.ts';
import type { Run } from '../runs/run.ts';
import type { Study } from '../runs/study.ts';

/** Which of a thread's async tasks and variables the window shows. */
export interface Selection {
  /** By task: the one in whose lane it is drawn. */
  readonly lanes: readonly number[];
  readonly accesses: Detail['accesses'];
}

const placeOf = ({ file, line }: Location): string => `${line} ${file}`;

/**
 * Around each request, Node, a framework and a driver run dozens of tasks and share hundreds of variables. So a thread
 * that uses the network shows only requests, the program's own work, and whatever its story names.
 */
export function selectionOf(run: Run, { thread, detail }: Study): Selection {
  const { tasks, lines, accesses } = detail;
  if (!run.steps.some((step) => step.thread === thread && receivesData(step)))
    return { lanes: tasks.map(({ id }) => id), accesses };
  const story = run.recorded.extras.story === undefined ? undefined : storyOf(run);
  const kept = new Set(story?.columns.flatMap((column) => (column.thread === thread ? (column.task ?? []) : [])));
  for (const { task, location } of lines) if (!kept.has(task) && !inDependency(location)) kept.add(task);
  const lanes: number[] = [];
  for (const { id, parent, isRequest } of tasks) lanes[id] = isRequest || kept.has(id) ? id : (lanes[parent] ?? 0);

  const told = new Set(story?.events.flatMap(({ moment, location }) => (moment && location ? placeOf(location) : [])));
  const telling = accesses.filter(({ location }) => !inDependency(location) || told.has(placeOf(location)));
  const targets = new Set(telling.map(({ target }) => target));
  const shown = accesses.filter(({ target }) => targets.has(target));
  return { lanes, accesses: shown.map((access) => ({ ...access, task: lanes[access.task] })) };
}
