import type { LoopEvent } from '../../protocol/request.ts';

/** An event, and the answer that hands it to its thread. */
export interface Task {
  readonly event: LoopEvent;
  readonly text: string;
}

export function taskOf(event: LoopEvent): Task {
  return { event, text: JSON.stringify(event) };
}

// Tasks that come in every run are made once. That saves writing them, and the same string is quick to find in a tree.

export const CHECK_TASK = taskOf({ type: 'check' });

const KEPT_TIMERS = 1024;
const timerTasks = new Map<number, Task>();

export function timerTask(id: number): Task {
  let task = timerTasks.get(id);
  if (task === undefined) {
    task = taskOf({ type: 'timer', id });
    if (id < KEPT_TIMERS) timerTasks.set(id, task);
  }
  return task;
}
