import { types } from 'node:util';
import { hooks } from '../core/hooks.ts';
import { inDependency } from '../loader/stack.ts';
import { type Unit, unitWithId } from '../loader/units.ts';
import type { Journal } from './journal.ts';
import { placeOf } from './lines.ts';
import { isObject } from './preview.ts';
import type { TrackedAsyncTask } from './task.ts';

/** One instance of a scope. `born` tells whether it was made before a watch expression began to be evaluated. */
interface Instance {
  readonly born: number;
}

/** One activation of a function or file. */
interface Frame extends Instance {
  readonly unit: Unit;
  readonly isAsync: boolean;
  readonly depth: number;
  /** Evaluates an expression at the top level of a file. */
  evaluate?: Evaluator;
  /** What runs again when this frame returns or pauses. */
  caller: Frame | undefined;
  callerTask: TrackedAsyncTask | undefined;
  task: TrackedAsyncTask | undefined;
  /** The serial of the latest task when the current statement began. */
  mark: number;
  /** It is the `shift` of a library's queue. */
  shifts?: boolean;
}

export type Evaluator = (code: string) => unknown;

/** Is told of a line stop. It may return a function, which is then given a way to evaluate there. */
type LineListener = (ordinal: number, unit: Unit, offset: number) => ((evaluate: Evaluator) => void) | undefined;

type Operands = [callee: unknown, receiver: unknown, args: unknown[]];

/** What detailed code calls (instrument/tracer.ts). Methods that are passed a value give it back. */
export class Recorder {
  /** Present while a Detail is being recorded. */
  journal: Journal | undefined;
  onLine: LineListener | undefined;
  /** Whether a watch has assigned to a variable that is not its own. */
  disturbed = false;
  #top: Frame | undefined;
  #ordinal = 0;
  #births = 0;
  #watchingSince: number | undefined;
  readonly #files = new Map<Unit, Frame>();
  #lastOwnUnit: Unit | undefined;
  #exported: [scope: Instance, name: string] | undefined;

  reset(): void {
    this.journal = undefined;
    this.onLine = undefined;
    this.#top = undefined;
    this.#ordinal = 0;
    this.#files.clear();
    this.#lastOwnUnit = undefined;
  }

  /** A callback is being entered with nothing of the program's below it. */
  emptyStack(): void {
    this.#top = undefined;
  }

  /** Evaluates at the top level of the file that the thread was in last. */
  get topLevel(): Frame['evaluate'] {
    return this.#lastOwnUnit && this.#files.get(this.#lastOwnUnit)?.evaluate;
  }

  /** Runs the program's code for a watch, without counting any of it. */
  watching<Result>(evaluate: () => Result): Result {
    const [top, ordinal, onLine, { site, ticksLeft }] = [this.#top, this.#ordinal, this.onLine, { ...hooks }];
    this.#watchingSince = this.#births;
    this.disturbed = false;
    this.onLine = undefined;
    try {
      return evaluate();
    } finally {
      [this.#top, this.#ordinal, this.onLine, this.#watchingSince] = [top, ordinal, onLine, undefined];
      Object.assign(hooks, { site, ticksLeft });
    }
  }

  enter(id: number, offset: number, name: string, isAsync: boolean): Frame {
    const unit = unitWithId(id) as Unit;
    const callerTask = this.journal?.tasks.current;
    const task = this.journal?.tasks.enter(name, isAsync, () => placeOf(unit, offset));
    const frame = this.#push(unit, isAsync, callerTask, task);
    frame.shifts = name === 'shift';
    return frame;
  }

  enterFile(id: number, evaluate: Evaluator): Frame {
    const callerTask = this.journal?.tasks.current;
    const unit = unitWithId(id) as Unit;
    const isOwnCode = !inDependency(unit.source.file);
    const frame = this.#push(unit, false, callerTask, this.journal?.tasks.enterFile(isOwnCode));
    frame.evaluate = evaluate;
    if (isOwnCode) this.#files.set(unit, frame);
    return frame;
  }

  instance(): Instance {
    return { born: ++this.#births };
  }

  line(frame: Frame, offset: number): ReturnType<LineListener> {
    if (hooks.dead) return undefined;
    this.#activate(frame);
    const ordinal = this.#ordinal++;
    if (frame.unit !== this.#lastOwnUnit && this.#files.has(frame.unit)) this.#lastOwnUnit = frame.unit;
    if (this.journal) {
      frame.mark = this.journal.tasks.serial;
      this.journal.line(ordinal, frame.unit, offset, frame.depth);
    }
    return this.onLine?.(ordinal, frame.unit, offset);
  }

  /** An async function or a callback that returns a promise carries on in it. */
  leave(frame: Frame, value?: unknown): unknown {
    if (frame.task && (frame.isAsync || frame.depth === 0)) this.journal?.tasks.join(frame.task, value, frame.mark);
    const owner = frame.shifts ? this.journal?.jobs.ownerOf(value) : undefined;
    if (owner && frame.caller && inDependency(frame.caller.unit.source.file)) frame.caller.task = owner;
    return this.pause(frame, value);
  }

  /** Before a `yield`. */
  pause(frame: Frame, value?: unknown): unknown {
    this.#top = frame.caller;
    if (this.journal && frame.callerTask) this.journal.tasks.current = frame.callerTask;
    return value;
  }

  /** After a `yield`: a generator runs in the task of whoever asks it for more. */
  proceed(frame: Frame, value?: unknown): unknown {
    frame.task = this.journal?.tasks.current;
    return this.resume(frame, value);
  }

  /** Before an `await`. */
  suspend(frame: Frame, value: unknown): unknown {
    if (this.journal && frame.task) {
      this.journal.tasks.join(frame.task, value, frame.mark);
      this.journal.tasks.awaiting = true;
      this.journal.tasks.thenableAwaiter = isObject(value) && !types.isPromise(value) ? frame.task : undefined;
    }
    return this.pause(frame, value);
  }

  resume(frame: Frame, value?: unknown): unknown {
    if (this.#top === undefined) {
      frame.caller = undefined;
      frame.callerTask = this.journal?.tasks.current;
    }
    this.#activate(frame);
    frame.mark = this.journal?.tasks.serial ?? 0;
    return value;
  }

  call(frame: Frame, operands: Operands, unit?: number, offset = 0, subject = ''): Operands {
    this.#activate(frame);
    if (unit === undefined || hooks.dead || !this.journal) return operands;
    this.journal.call(operands, { unit, offset }, subject);
    // The rest of the function is done for the task whose job it has taken.
    frame.task = this.journal.queueCall(operands, frame.unit) ?? frame.task;
    return operands;
  }

  variable(write: boolean, scope: Instance, name: string, value: unknown, unit: number, offset: number): unknown {
    // A hoisted function can run before its file's top level has begun.
    if (scope === undefined || hooks.dead) return value;
    this.disturbed ||= write && scope.born <= (this.#watchingSince ?? 0);
    this.journal?.variable(write, scope, name, value, { unit, offset });
    return value;
  }

  /** Names the variable that an import is about to turn out to be. */
  exporting(scope?: Instance, name = ''): void {
    this.#exported = scope && [scope, name];
  }

  imported(value: unknown, unit: number, offset: number): unknown {
    return this.#exported ? this.variable(false, ...this.#exported, value, unit, offset) : value;
  }

  property(
    write: boolean,
    holder: unknown,
    key: unknown,
    value: unknown,
    unit: number,
    offset: number,
    subject: string,
  ): unknown {
    if (!hooks.dead) this.journal?.property(write, holder, key, value, { unit, offset }, subject);
    return value;
  }

  #push(
    unit: Unit,
    isAsync: boolean,
    callerTask: TrackedAsyncTask | undefined,
    task: TrackedAsyncTask | undefined,
  ): Frame {
    const caller = this.#top;
    const depth = caller ? caller.depth + 1 : 0;
    const mark = this.journal?.tasks.serial ?? 0;
    this.#top = { born: ++this.#births, unit, isAsync, depth, caller, callerTask, task, mark, evaluate: undefined };
    return this.#top;
  }

  /** Exceptions and native callers pass unseen, so each statement and call says again whose it is. */
  #activate(frame: Frame): void {
    this.#top = frame;
    if (!this.journal || !frame.task) return;
    this.journal.tasks.current = frame.task;
    this.journal.tasks.awaiting = false;
  }
}

export const recorder = new Recorder();
