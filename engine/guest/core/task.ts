import { bindContext, context } from './context.ts';
import { hooks } from './hooks.ts';
import { abandon } from './link.ts';

// A host never returns to its real event loop while a thread runs. Microtasks and `nextTick` callbacks are real,
// and are drained here, so their order is Node's own.

/** The host's real process object. The program sees a virtual one. */
export const realProcess: NodeJS.Process = process;

const runTicks = (realProcess as unknown as { _tickCallback(): void })._tickCallback;

export type ErrorOrigin = 'uncaughtException' | 'unhandledRejection';

let report: (error: unknown, origin: ErrorOrigin) => void = () => {};

/** Registers who deals with errors that the program does not catch. */
export function onUncaught(handler: typeof report): void {
  report = handler;
}

/** How many errors have been thrown out of tasks in this host. */
export const thrown = { count: 0 };

/** Treats `error` as uncaught. Never throws: if that ends the thread, `hooks.dead` is set. */
export function uncaught(error: unknown, origin: ErrorOrigin = 'uncaughtException'): void {
  if (hooks.dead) return;
  if (origin === 'uncaughtException') thrown.count++;
  try {
    report(error, origin);
  } catch (failure) {
    if (!hooks.dead) throw failure;
  }
}

/** Runs the `nextTick` queue and microtasks until both are empty, then reports unhandled rejections. */
export function drain(): void {
  runTicks();
}

/** Runs a callback as Node's event loop does: errors are uncaught, and unless it is the `last`, microtasks follow. */
export function task<Argument>(callback: (argument: Argument) => void, argument: Argument, last = false): void {
  try {
    if (context.tracked) bindContext('TASK', callback)(argument);
    else callback(argument);
  } catch (error) {
    uncaught(error);
  }
  if (last) return;
  drain();
  if (hooks.dead) abandon();
}
