import type { ThreadName } from '../../protocol/names.ts';
import { GUEST_RESOURCES } from '../../resources/guests.ts';
import { hooks } from '../core/hooks.ts';
import { ABANDONED, beginRun, endRun, host, type Link } from '../core/link.ts';
import { isAlive, runLoop } from '../core/loop.ts';
import { threadOptions } from '../core/node-options.ts';
import { isPolluted, restoreAll } from '../core/pristine.ts';
import { isWorker, launched, setLaunch } from '../core/started.ts';
import { drain, task } from '../core/task.ts';
import { mayHavePatched, startEntry } from '../loader/index.ts';
import { enterThread } from '../messaging/self.ts';
import { emit, exitCode, finishThread } from '../node/process/exit.ts';

let entry: { readonly settled: boolean } = { settled: true };

/**
 * Runs one thread until it ends, `link` abandons it, or `link` parks it by answering a `next` request with null.
 * Returns false if the host has been left unfit for another. It must not be called from a microtask, or microtasks
 * cannot be drained.
 */
export function runThread(thread: ThreadName, launch: string, link: Link): boolean {
  setLaunch(launch);
  beginRun(thread, link);
  entry = { settled: true };
  return proceed(undefined);
}

/** The same for a parked thread, which is given its event. */
export function resumeThread(event: string): boolean {
  return proceed(event);
}

/** Ends the run, if it is not over, and cleans up after it. Returns whether the host is fit for another. */
export function leaveThread(): boolean {
  endRun();
  // What is left of the run's microtasks ends at its first tick, here, and not in the next run.
  drain();
  return !(mayHavePatched() || isPolluted()) || restoreAll();
}

function start(): void {
  const launch = launched();
  enterThread(isWorker() ? launch : null);
  if (launch?.process) for (const resource of GUEST_RESOURCES) resource.enterChild?.(launch);
  entry = startEntry(launch?.entry ?? { file: host.program.file }, threadOptions());
}

const beforeExit = (): boolean => emit('beforeExit', exitCode() ?? 0);

/**
 * Runs tasks until the thread is over or parked. The loop and its `try` are one function because each frame below the
 * program takes one of the few places in its stack traces.
 */
function proceed(event: string | undefined): boolean {
  try {
    if (event === undefined) task(start, undefined);
    for (let first = event; runLoop(first); first = undefined) {
      task(beforeExit, undefined);
      if (isAlive()) continue;
      // An `exit` listener may throw an error that the program handles. The second time they are not called.
      while (!hooks.dead) task(finishThread, entry.settled, true);
      break;
    }
  } catch (error) {
    if (error !== ABANDONED && !hooks.dead) throw error;
  }
  return !hooks.dead || leaveThread();
}
