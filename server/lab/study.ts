import type { MemoryReader } from '../../engine/hosts/inspector.ts';
import { HeddleError } from '../../engine/protocol/error.ts';
import type { Detail, Moment, Tape, TaskAccess } from '../../engine/protocol/inspection.ts';
import type { ThreadName } from '../../engine/protocol/names.ts';
import { advances, tapeOf } from '../../engine/protocol/tape.ts';
import type { InlineValue, InspectionView } from '../contract-moment.ts';
import { type Cursor, lowerBound, type TaskAccessRow, type TaskLanes } from '../contract-timeline.ts';
import { shorten } from './glyph.ts';
import { derived, type Run } from './run.ts';

const MOST_TASKS = 500;
const MOST_ACCESSES = 20_000;
const INLINE_ACCESSES = 12;
/** In a longer run, a thread's detail is recorded only when it is asked for. */
const LONGEST_ALWAYS_DETAILED = 5000;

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

  get detail(): Detail {
    const nothing = { tasks: [], requestTasks: [], accesses: [], lines: [], truncated: false };
    this.#detail ??=
      this.#answered.length === 0 ? nothing : this.#run.build.inspector(this.#run.paced).detail(this.#tape);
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
      this.#holds.get(key) ??
      new Set(this.#run.build.inspector(this.#run.paced).holds(this.#tape, condition, { file, line }, memory));
    this.#holds.set(key, ordinals);
    return ordinals;
  }

  inspect(cursor: Cursor, watches: readonly string[]): InspectionView {
    const request = this.requestAt(cursor.step);
    const last = this.#run.steps[this.#own[lowerBound(this.#own, cursor.step) - 1]];
    if (cursor.line === null && (last?.type === 'kill' || last?.request?.kind === 'exit')) {
      return {
        frames: [],
        inline: [],
        watches: watches.map((expression) => ({ expression, error: 'The thread has ended' })),
      };
    }
    const moment = { request, line: cursor.line ?? undefined };
    const inspection = this.#run.build
      .inspector(this.#run.paced)
      .inspect(this.#tape, moment, watches, this.#memoryAt(cursor.step));
    return { ...inspection, inline: this.#inline(moment) };
  }

  lanes(): TaskLanes {
    const { tasks, requestTasks, accesses, truncated } = this.detail;
    const written = new Map<string, number>();
    const rows: TaskAccessRow[] = [];
    const groups = new Map<number, TaskAccess[]>();
    for (const access of accesses.slice(0, MOST_ACCESSES)) {
      if (!groups.get(access.moment.request)?.push(access)) groups.set(access.moment.request, [access]);
    }
    for (const together of groups.values()) {
      for (const [place, { task, moment, write, target, name, value, location }] of together.entries()) {
        const cursor = this.cursorOf(moment);
        const at = cursor.step - 0.5 + (place + 1) / (together.length + 1);
        const source = write ? -1 : (written.get(target) ?? -1);
        if (write) written.set(target, rows.length);
        rows.push({ task, cursor, at, write, target, name, value: shorten(value, 200), location, source });
      }
    }
    // An event belongs with the task that it resumes, which is the one that asked for it.
    const taskOf = (index: number): number => {
      const { event, cause, thread, type } = this.#run.steps[index];
      const asked = (event !== undefined || type === 'effect') && this.#run.steps[cause]?.thread === thread;
      if (asked) return taskOf(cause);
      return requestTasks[this.requestAt(index)] ?? 0;
    };
    const lane = this.#run.columns.laneOf(this.thread);
    const steps = Int32Array.from(this.#run.steps.keys()).filter((step) => this.#run.columns.lane[step] === lane);
    const namesakes = new Map<string, number>();
    const named = tasks.slice(0, MOST_TASKS).map(({ id, name, location }) => {
      namesakes.set(name, (namesakes.get(name) ?? 0) + 1);
      const isUnique = tasks.every((other) => other.id === id || other.name !== name);
      return { id, name: isUnique ? name : `${name} ${namesakes.get(name)}`, location: location ?? null };
    });
    const cut = truncated || tasks.length > MOST_TASKS || accesses.length > MOST_ACCESSES;
    return { tasks: named, steps, stepTasks: steps.map(taskOf), accesses: rows, truncated: cut };
  }

  #memoryAt(step: number): MemoryReader {
    return (buffer, offset, length) => {
      const { steps, travel } = this.#run;
      let next = step;
      while (next < steps.length && !steps[next].chosen) next++;
      return (next < steps.length ? travel.seek(next) : travel.end()).readBytes(buffer, offset, length);
    };
  }

  #inline({ request, line }: Moment): InlineValue[] {
    if (this.#detail === undefined && this.#run.steps.length > LONGEST_ALWAYS_DETAILED) return [];
    const isPast = (moment: Moment): boolean =>
      line === undefined || moment.line === undefined ? moment.request <= request : moment.line <= line;
    const latest = new Map<string, InlineValue>();
    for (const { moment, write, value, location } of this.detail.accesses
      .filter((access) => isPast(access.moment))
      .slice(-INLINE_ACCESSES)) {
      const now = line !== undefined && moment.line === line;
      const verb = write ? (now ? 'writes' : 'wrote') : now ? 'reads' : 'read';
      latest.set(`${location.file}:${location.line}:${location.column} ${write}`, {
        location,
        text: `${verb} ${shorten(value, 32)}`,
      });
    }
    return [...latest.values()];
  }
}

const studiesOf = derived(() => new Map<ThreadName, Study>());

export function studyOf(run: Run, thread: ThreadName): Study {
  const study = studiesOf(run).get(thread) ?? new Study(run, thread);
  studiesOf(run).set(thread, study);
  return study;
}
