import type { ThreadName } from '../protocol/names.ts';
import { emit, exitCode, finishThread } from './exit.ts';
import { hooks } from './hooks.ts';
import { ABANDONED, beginRun, host, type Link } from './link.ts';
import { mayHavePatched, startEntry } from './loader/index.ts';
import { isAlive, runLoop } from './loop.ts';
import { enterThread } from './messaging/index.ts';
import { isPolluted, restoreAll } from './pristine.ts';
import { launched, setLaunch } from './started.ts';
import { drain, task } from './task.ts';

/**
 * Runs one thread until it ends or `link` abandons it. Returns whether the host is clean enough for another.
 * It must not be called from a promise job, or promise jobs cannot be drained.
 */
export function runThread(thread: ThreadName, launch: string, link: Link): boolean {
  setLaunch(launch);
  beginRun(thread, link);
  try {
    live();
  } catch (error) {
    if (error !== ABANDONED && !hooks.dead) throw error;
  }
  // What is left of the run's promise jobs ends at its first tick, here, and not in the next run.
  drain();
  return !(mayHavePatched() || isPolluted()) || restoreAll();
}

function live(): void {
  const launch = launched();
  let entry: { readonly settled: boolean } = { settled: true };
  task(() => {
    enterThread(launch);
    entry = startEntry(launch?.entry ?? { file: host.program.file }, launch?.execArgv ?? []);
  }, undefined);
  do {
    runLoop();
    task(() => emit('beforeExit', exitCode() ?? 0), undefined);
  } while (isAlive());
  task(() => finishThread(entry.settled), undefined);
}
