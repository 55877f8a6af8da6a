import { isChildProcess } from '../../protocol/names.ts';
import type { Launch } from './launch.ts';
import { current } from './link.ts';

let launch: Launch | null = null;

/** What the running thread was started from, or null for the main thread. */
export function launched(): Launch | null {
  return launch;
}

/** Whether the running thread is a Worker, and not the main thread of a process. */
export const isWorker = (): boolean => launch !== null && !isChildProcess(current.thread);

export function setLaunch(text: string): void {
  launch = text === '' ? null : (JSON.parse(text) as Launch);
}
