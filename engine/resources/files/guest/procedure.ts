import { AbortError, type Callback } from '../../../guest/core/errors.ts';
import { hooks } from '../../../guest/core/hooks.ts';
import { refuse } from '../../../guest/core/link.ts';
import { callResource, submit } from '../../../guest/core/loop.ts';
import { realProcess } from '../../../guest/core/task.ts';
import { noteChange } from '../../../guest/loader/changes.ts';
import { changesFiles, type FileCall, type FileValue, SPECIAL_FILE } from '../calls.ts';
import { type Blame, systemError } from './errors.ts';

/**
 * A function of `fs`, written once as the system calls that it makes. Besides a call, it may yield null, for a trip
 * to the thread pool that has no effect, or a promise of the program's to wait for.
 */
export type Procedure<Result> = Generator<FileCall | null | Promise<unknown>, Result, unknown>;

/** Which of the three APIs a procedure serves. Node's differ in small ways. */
export type Style = 'sync' | 'callback' | 'promise';

export type Operation<Result = unknown> = (style: Style, ...args: unknown[]) => Procedure<Result>;

export type CallResult<Value> = { value: Value; error?: undefined } | { value?: undefined; error: string };

/** The name by which requests know the file system. */
export const RESOURCE = 'file';

/** A module that the program changes has to be loaded as it is now. */
function tellLoader(call: FileCall): void {
  if (call.op === 'write' || !changesFiles(call)) return;
  if ('to' in call) noteChange(call.to);
  if (call.op !== 'beginCopy' && call.op !== 'endCopy' && call.op !== 'link') noteChange(call.path);
}

/** Makes a system call whose failure the procedure deals with. */
export function* attempt<Call extends FileCall>(call: Call): Procedure<CallResult<FileValue<Call['op']>>> {
  tellLoader(call);
  const result = (yield call) as CallResult<FileValue<Call['op']>>;
  if (result.error === SPECIAL_FILE) refuse(`Opening the device, pipe or socket ${call.path}`);
  return result;
}

/** Makes a system call, and throws Node's error if it fails. */
export function* system<Call extends FileCall>(call: Call, ...blame: Blame): Procedure<FileValue<Call['op']>> {
  const result = yield* attempt(call);
  if (result.error !== undefined) throw systemError(result.error, blame);
  return result.value;
}

/** The value of something that the program returned, which may be a promise. */
export function* awaited<Value>(value: Value | PromiseLike<Value>): Procedure<Value> {
  return (yield Promise.resolve(value)) as Value;
}

export function runSync<Result>(procedure: Procedure<Result>): Result {
  const { site } = hooks;
  let step = procedure.next();
  while (!step.done) {
    hooks.site = site;
    step = procedure.next(step.value === null ? null : callResource(RESOURCE, step.value as FileCall));
  }
  return step.value;
}

/** Carries a started procedure to its end. Every request has the site of the program's call. */
function drive<Result>(
  procedure: Procedure<Result>,
  first: IteratorResult<FileCall | null | Promise<unknown>, Result>,
  label: string,
  resolve: (result: Result) => void,
  reject: (error: unknown) => void,
): void {
  const { site } = hooks;
  const follow = (step: typeof first): void => {
    hooks.site = site;
    if (step.done) resolve(step.value);
    else if (step.value instanceof Promise) step.value.then(resume, (error) => resume(error, true));
    else submit(step.value && { resource: RESOURCE, call: step.value }, label, resume);
  };
  const resume = (input: unknown, failed = false): void => {
    let step: typeof first;
    hooks.site = site;
    try {
      step = failed ? procedure.throw(input) : procedure.next(input);
    } catch (error) {
      if (!hooks.dead) reject(error);
      return;
    }
    follow(step);
  };
  follow(first);
}

export function runPromise<Result>(procedure: Procedure<Result>, label: string): Promise<Result> {
  return new Promise((resolve, reject) => drive(procedure, procedure.next(), label, resolve, reject));
}

/** As in Node, bad arguments throw at once, and a signal that is already aborted calls back at once. */
export function runCallback<Result>(procedure: Procedure<Result>, label: string, callback: Callback): void {
  const succeed = (result: Result): void => (result === undefined ? callback(null) : callback(null, result));
  let first: ReturnType<typeof procedure.next>;
  try {
    first = procedure.next();
  } catch (error) {
    if (!(error instanceof AbortError)) throw error;
    callback(error);
    return;
  }
  if (first.done) realProcess.nextTick(succeed, first.value);
  else drive(procedure, first, label, succeed, callback);
}
