import type { TrackedAsyncTask } from './task.ts';

// A request that a server handles passes through many callbacks and async functions, mostly a framework's. To people
// they are one task, unless the program itself does several things at once for the request.

/** Merges the tasks that were begun for each request into it. `tasks` are in order of creation. */
export function foldRequests(tasks: readonly TrackedAsyncTask[]): void {
  const spans = new Map<TrackedAsyncTask, { first: number; last: number }>();
  for (const { root, firstBusy, lastBusy } of tasks) {
    if (firstBusy < 0) continue;
    const { first = firstBusy, last = lastBusy } = spans.get(root) ?? {};
    spans.set(root, { first: Math.min(first, firstBusy), last: Math.max(last, lastBusy) });
  }
  const busyUntil = new Map<TrackedAsyncTask, number>();
  for (const [task, { first, last }] of [...spans].sort(
    (a, b) => a[1].first - b[1].first || a[0].serial - b[0].serial,
  )) {
    const { request } = task;
    if (request === undefined || first < (busyUntil.get(request) ?? 0)) continue;
    busyUntil.set(request, last);
    if (task === request) continue;
    task.mergedInto = request;
    request.declared ??= task.declared;
  }
  // What is left of a library's work belongs with whoever set it off.
  for (const task of tasks) {
    const { request, parent, mergedInto } = task;
    if (request === undefined || request === task || mergedInto !== undefined || spans.has(task)) continue;
    task.mergedInto = parent?.root;
  }
}
