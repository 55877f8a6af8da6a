import { optionValues } from '../../../protocol/node-options.ts';
import { type Callback, callable } from '../../core/errors.ts';
import { hooks } from '../../core/hooks.ts';
import { host, microtaskMeter } from '../../core/link.ts';
import { threadOptions } from '../../core/node-options.ts';
import { onUncaught, realProcess, uncaught } from '../../core/task.ts';
import { emit, handleUncaught, rejectionError } from './exit.ts';
import { cwd, emitWarning, virtualProcess } from './process.ts';
import { outputs } from './stdio.ts';

// Node's own modules call the host's real `process`. What they do there is sent on to the virtual one.

/** An error must not be thrown out of Node's queues: it would leave the stack of async contexts corrupt. */
function guarded(callback: Callback, args: unknown[]): void {
  if (hooks.dead) return;
  microtaskMeter.count();
  try {
    callback(...args);
  } catch (error) {
    uncaught(error);
  }
}

function onRejection(reason: unknown, promise: Promise<unknown>): void {
  const given = host.model.workerOptions ? optionValues(threadOptions(), ['--unhandled-rejections']) : [];
  const mode = given.at(-1) ?? 'throw';
  if (mode === 'strict') uncaught(rejectionError(reason), 'unhandledRejection');
  if (hooks.dead) return;
  const isHandled = emit('unhandledRejection', reason, promise);
  if (mode === 'none' || (isHandled && mode !== 'warn')) return;
  if (mode === 'throw') {
    uncaught(rejectionError(reason), 'unhandledRejection');
    return;
  }
  emitWarning(`${(rejectionError(reason) as Error).message}`, 'UnhandledPromiseRejectionWarning');
  if (mode === 'warn-with-error-code') virtualProcess().exitCode = 1;
}

/** Node gives these once in a process's life, so the first run in a host would differ from the rest. */
function isGivenOnce(warning: string | Error, options: unknown): boolean {
  const type =
    typeof warning === 'string' ? ((options as { type?: string } | undefined)?.type ?? options) : warning.name;
  return type === 'DeprecationWarning' || type === 'ExperimentalWarning';
}

export function redirectRealProcess(): void {
  const { nextTick: realNextTick } = realProcess;
  const realQueueMicrotask = queueMicrotask;
  realProcess.nextTick = function nextTick(callback: unknown, ...args: unknown[]): void {
    realNextTick(guarded, callable(callback, 'callback'), args);
  };
  globalThis.queueMicrotask = function queueMicrotask(callback: unknown): void {
    const checked = callable(callback, 'callback');
    realQueueMicrotask(() => guarded(checked, []));
  };
  realProcess.cwd = cwd;
  // `pipe` and `pipeline` end every stream but these two.
  for (const name of ['stdout', 'stderr'] as const) Object.defineProperty(realProcess, name, { get: outputs[name] });
  realProcess.emitWarning = (warning: string | Error, options?: unknown, code?: unknown): void => {
    if (!isGivenOnce(warning, options)) emitWarning(warning, options as string | undefined, code);
  };
  onUncaught(handleUncaught);
  realProcess.on('uncaughtException', (error) => uncaught(error));
  realProcess.on('unhandledRejection', (reason, promise) => guarded(() => onRejection(reason, promise), []));
  realProcess.on('rejectionHandled', (promise) => guarded(() => emit('rejectionHandled', promise), []));
}
