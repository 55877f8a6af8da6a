import { inspect, types } from 'node:util';
import type { Failure } from '../../../protocol/request.ts';
import { NO_SITE } from '../../../protocol/source.ts';
import { siteOfError } from '../../core/error-sites.ts';
import { coded } from '../../core/errors.ts';
import { hooks } from '../../core/hooks.ts';
import { abandon, ask, current, endRun, onReset, stop } from '../../core/link.ts';
import { mainCallsAtEnd } from '../../core/main-calls.ts';
import { processes } from '../../core/process-system.ts';
import { isWorker, launched } from '../../core/started.ts';
import type { ErrorOrigin } from '../../core/task.ts';
import { loadErrorOf } from '../../loader/failures.ts';
import { locationOf } from '../../loader/stack.ts';
import { endAllOutput } from '../../messaging/held-output.ts';
import { reportRewritten, sendError } from '../../messaging/self.ts';
import { made } from './made.ts';

const UNSETTLED_CODE = 13;
const HANDLER_FAILED_CODE = 7;

/** What `process.setUncaughtExceptionCaptureCallback` was given. */
export const capture: { callback: ((error: unknown) => void) | null } = { callback: null };

let exiting = false;

onReset(() => {
  exiting = false;
  capture.callback = null;
});

export function isExiting(): boolean {
  return exiting;
}

/** Emits on `process`, unless the program never asked for it and so cannot be listening. */
export function emit(event: string, ...args: unknown[]): boolean {
  return made.process !== undefined && (made.process as NodeJS.EventEmitter).emit(event, ...args);
}

/** The exit code that the program has set, if any. */
export function exitCode(): number | undefined {
  const code = made.process?.exitCode;
  return code === undefined || code === null ? undefined : Number(code);
}

function emitExit(code: number): void {
  if (exiting) return;
  exiting = true;
  emit('exit', code);
}

function end(code: number, failure?: Failure, unsettled?: boolean, isNatural = false): void {
  if (failure === undefined) endAllOutput();
  const calls = code === 0 && failure === undefined ? mainCallsAtEnd(isNatural) : undefined;
  if (isWorker()) reportRewritten();
  ask({ kind: 'exit', code: isWorker() ? code : code & 0xff, failure, unsettled, calls });
  endRun();
}

/** Ends the thread at once, with no `exit` event. */
export function leave(code: number, failure?: Failure): never {
  end(code, failure);
  return abandon();
}

/** Ends the thread as `process.exit` does. */
export function exitThread(): never {
  const { site } = hooks;
  emitExit(exitCode() ?? 0);
  hooks.site = site;
  return leave(exitCode() ?? 0);
}

/** The thread has run out of work. None of its code is on the stack, so this saves the cost of a throw. */
export function finishThread(settled: boolean): void {
  const unsettled = !settled && exitCode() === undefined;
  const { site } = hooks;
  emitExit(exitCode() ?? (unsettled ? UNSETTLED_CODE : 0));
  hooks.site = unsettled ? site : NO_SITE;
  end(exitCode() ?? (unsettled ? UNSETTLED_CODE : 0), undefined, unsettled || undefined, true);
}

function isError(value: unknown): value is Error {
  return types.isNativeError(value) || value instanceof Error;
}

function failureOf(error: unknown, message: string | undefined): Failure {
  if (!isError(error)) return { message: message ?? `Uncaught ${inspect(error)}` };
  const stack = typeof error.stack === 'string' ? error.stack : undefined;
  const own = error.message === '' ? `${error.name}` : `${error.name}: ${error.message}`;
  return { message: message ?? own.trimEnd(), stack, location: locationOf(error) };
}

/** Ends the thread because of `error`. A worker hands it to its parent, where it may yet be dealt with. */
export function failThread(error: unknown, message?: string, code = 1): never {
  const cannotLoad = loadErrorOf(error);
  // A parent may deal with its worker's missing module. If it does not, the error comes here again.
  const forParent = launched() !== null && cannotLoad?.code === 'not-found';
  if (cannotLoad && !forParent) stop(cannotLoad.code, cannotLoad.message, cannotLoad.location);
  const site = siteOfError(error) ?? hooks.site;
  const failure = failureOf(error, message);
  if (made.process) made.process.exitCode = code;
  try {
    emitExit(code);
  } catch {
    // Node ignores an exit handler that throws while it is dying of another error.
    if (hooks.dead) abandon();
  }
  hooks.site = site;
  if (isWorker()) sendError(error);
  else if (launched() !== null)
    processes.system?.write(
      2,
      `${inspect(error)}\n\nNode.js ${made.process?.version}\n`,
      undefined,
      current.thread,
      true,
    );
  return leave(exitCode() ?? code, failure);
}

export function handleUncaught(error: unknown, origin: ErrorOrigin): void {
  let handled = true;
  try {
    emit('uncaughtExceptionMonitor', error, origin);
    if (capture.callback !== null) capture.callback(error);
    else handled = emit('uncaughtException', error, origin);
  } catch (second) {
    if (hooks.dead) abandon();
    failThread(second, undefined, isWorker() ? 1 : HANDLER_FAILED_CODE);
  }
  if (!handled) failThread(error);
}

/** What Node throws for a rejection that nothing handles. */
export function rejectionError(reason: unknown): unknown {
  if (typeof reason === 'object' && reason !== null && Object.hasOwn(reason, 'stack')) return reason;
  const shown = typeof reason === 'string' ? reason : inspect(reason, { depth: 0 });
  const error = new Error(`A promise was rejected with the reason "${shown}", and nothing handled it`);
  return Object.assign(coded(error, 'ERR_UNHANDLED_REJECTION'), { name: 'UnhandledPromiseRejection' });
}
