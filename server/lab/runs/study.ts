import type { MemoryReader } from '../../../engine/hosts/inspector.ts';
import { HeddleError } from '../../../engine/protocol/error.ts';
import type { Detail, Inspection, Moment, Tape } from '../../../engine/protocol/inspection.ts';
import type { ThreadName } from '../../../engine/protocol/names.ts';
import { advances, tapeOf } from '../../../engine/protocol/tape.ts';
import { type Cursor, lowerBound } from '../../contract/timeline.ts';
import { derived, type Run } from './run.ts';

/** One thread of one run, looked into by running it again. Ties its requests and lines to the run's steps. */
export class Study {
  readonly #run: Run;
  readonly #tape: Tape;
  /** By request number: the step that answered it. */
  readonly #answered: number[];
  readonly #own: readonly number[];
  readonly #holds = new Map<string, ReadonlySet<number>>();
  #detail: Detail | undefined;

  constructor(
    run: Run,
    readonly thread: ThreadName,
  ) {
    const lane = run.columns.laneOf(thread);
    if (lane === undefined) throw new HeddleError('usage', `The run has no thread ${thread}`);
    this.#run = run;
    this.#own = run.columns.own[lane];
    this.#answered = this.#own.filter((step) => advances(run.steps[step]));
    this.#tape = tapeOf(run.travel.steps, thread);
  }

  get hasDetail(): boolean {
    return this.#detail !== undefined;
  }

  get detail(): Detail {
    const nothing = { tasks: [], requestTasks: [], accesses: [], lines: [], truncated: false };
    this.#detail ??= this.#answered.length === 0 ? nothing : this.#run.inspector.detail(this.#tape);
    return this.#detail;
  }

  /** The number of the request that the thread is at just before `step`. */
  requestAt(step: number): number {
    return lowerBound(this.#answered, step);
  }

  /** The step at which the thread makes a request, if it gets to. */
  stepOf(request: number): number | undefined {
    return this.#own[lowerBound(this.#own, (this.#answered[request - 1] ?? -1) + 1)];
  }

  /** Code runs just before the step that it leads to, or if it leads only to waiting, straight after the last one. */
  cursorOf({ request, line }: Moment): Cursor {
    const next = this.#run.steps[this.stepOf(request) ?? -1];
    const waits = next === undefined || next.request?.kind === 'next' || next.type === 'kill';
    const step = waits ? (this.#answered[request - 1] ?? -1) + 1 : next.index;
    return { step, thread: this.thread, line: line ?? null };
  }

  /** The ordinals of the stops on a line at which a condition is true. */
  holds(condition: string, file: string, line: number): ReadonlySet<number> {
    const key = `${line} ${file} ${condition}`;
    const memory: MemoryReader = (buffer, offset, length, request) =>
      this.#memoryAt(this.cursorOf({ request }).step)(buffer, offset, length, request);
    const ordinals =
      this.#holds.get(key) ?? new Set(this.#run.inspector.holds(this.#tape, condition, { file, line }, memory));
    this.#holds.set(key, ordinals);
    return ordinals;
  }

  /** The position in the thread's lines of the statement that the cursor is at or in, or -1. */
  positionOf({ step, line }: Cursor): number {
    const request = this.requestAt(step);
    return this.detail.lines.findLastIndex((stop) => (line === null ? stop.request <= request : stop.ordinal <= line));
  }

  inspect({ step, line }: Cursor, watches: readonly string[]): Inspection {
    const last = this.#run.steps[this.#own[lowerBound(this.#own, step) - 1]];
    if (line === null && (last?.type === 'kill' || last?.request?.kind === 'exit')) {
      return { frames: [], watches: watches.map((expression) => ({ expression, error: 'The thread has ended' })) };
    }
    const moment = { request: this.requestAt(step), line: line ?? undefined };
    return this.#run.inspector.inspect(this.#tape, moment, watches, this.#memoryAt(step));
  }

  #memoryAt(step: number): MemoryReader {
    return (buffer, offset, length) => {
      const { steps, travel } = this.#run;
      let next = step;
      while (next < steps.length && !steps[next].chosen) next++;
      return (next < steps.length ? travel.seek(next) : travel.end()).readBytes(buffer, offset, length);
    };
  }
}

const studiesOf = derived(() => new Map<ThreadName, Study>());

export function studyOf(run: Run, thread: ThreadName): Study {
  const study = studiesOf(run).get(thread) ?? new Study(run, thread);
  studiesOf(run).set(thread, study);
  return study;
}
