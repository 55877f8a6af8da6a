import type { AsyncTask } from '../protocol/inspection.ts';
import { MAIN, type ThreadName } from '../protocol/names.ts';
import { inDependency, shortLocation } from './names.ts';

export const ANONYMOUS = /^(|callback|async function)$/;

function requestOf(task: AsyncTask, tasks: readonly AsyncTask[]): AsyncTask | undefined {
  let above = task;
  while (above.id !== 0 && !above.isRequest) above = tasks[above.parent];
  return above.isRequest ? above : undefined;
}

/** A task with no name of its own goes by the program's task that led to it, or else by where it is written. */
function titleOf(task: AsyncTask, tasks: readonly AsyncTask[]): string {
  const request = task.isRequest ? undefined : requestOf(task, tasks);
  if (request !== undefined) return `${ANONYMOUS.test(task.name) ? 'task' : task.name} for ${request.name}`;
  if (!ANONYMOUS.test(task.name)) return task.name === MAIN ? `${MAIN}()` : task.name;
  const isInside = task.location !== undefined && inDependency(task.location);
  for (let above = tasks[task.parent]; isInside && above.id !== 0; above = tasks[above.parent]) {
    const isOwn = above.location !== undefined && !inDependency(above.location);
    if (isOwn && !ANONYMOUS.test(above.name)) return `${titleOf(above, tasks)} helper`;
  }
  const kind = task.name === 'async function' || task.name === '' ? 'task' : task.name;
  return task.location === undefined ? kind : `${kind} at ${shortLocation(task.location)}`;
}

/**
 * Names the tasks of one thread, by id. Tasks of one title are numbered in the order in which they began, if there are
 * several of them here or among the `others` of the run that this one is compared with.
 */
export function taskNames(thread: ThreadName, tasks: readonly AsyncTask[], others: readonly AsyncTask[]): string[] {
  const [titles, otherTitles] = [tasks, others].map((list) => list.map((task) => titleOf(task, list)));
  const repeated = new Set<string>();
  for (const list of [titles, otherTitles]) {
    const seen = new Set<string>();
    for (const title of list) (seen.has(title) ? repeated : seen).add(title);
  }
  const counts = new Map<string, number>();
  return titles.map((title, id) => {
    if (id === 0) return thread;
    counts.set(title, (counts.get(title) ?? 0) + 1);
    const name = repeated.has(title) ? `${title} #${counts.get(title)}` : title;
    return thread === MAIN ? name : `${name} in ${thread}`;
  });
}
