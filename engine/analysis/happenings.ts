import { faultsIn } from '../protocol/fault.ts';
import type { Detail, TaskAccess } from '../protocol/inspection.ts';
import type { ThreadName } from '../protocol/names.ts';
import { isControlPort } from '../protocol/names.ts';
import type { LoopEvent } from '../protocol/request.ts';
import type { Location } from '../protocol/source.ts';
import type { StoryColumn } from '../protocol/story.ts';
import { advances } from '../protocol/tape.ts';
import type { Step } from '../protocol/trace.ts';
import { baseName } from '../protocol/wording.ts';
import { traitsOf } from '../resources/definitions.ts';
import { callOf, errorOf, wordedCall } from './calls.ts';
import { receivesMessage } from './communication.ts';
import type { Describer } from './describe.ts';
import { showsFault } from './faults.ts';
import { type Layout, layoutOf } from './layout.ts';
import { inDependency } from './names.ts';
import { OwnLines } from './own-lines.ts';
import { isCrash } from './processes.ts';
import { type StatementUse, statementUse } from './statements.ts';
import { taskNames } from './task-names.ts';
import { transferOf } from './transfers.ts';

/** A place of the run's Layout, or the target of a TaskAccess. */
export type Target = number | string;

/** A read and a write of one thing on one line, as in `count++`, are one use. `found` is what was read. */
export type VariableUse = TaskAccess & { readonly found?: string };

/** Something that a story might tell: a step that others can notice, or a task's use of a variable between steps. */
export interface Happening {
  /** Its position in the Chronicle. */
  readonly at: number;
  readonly step: Step;
  readonly variable: VariableUse | undefined;
  readonly column: StoryColumn;
  readonly reads: readonly Target[];
  readonly writes: readonly Target[];
  readonly statement?: StatementUse | undefined;
}

const NONE: readonly never[] = [];

/** A message is notable if it is one of the program's. */
const NOTABLE_EVENTS: Readonly<Record<LoopEvent['type'], boolean>> = {
  timer: true,
  woken: true,
  resource: true,
  message: false,
  check: false,
  closed: false,
  done: false,
  exit: false,
};

/** The fields of an emitter, such as a socket or a response, are Node's own. */
const briefly = (value: string): string => value.replace(/^(\w+) \{(_events|connecting): .*/s, '$1 {…}');

function subjectsOf({ request }: Step): readonly string[] {
  const worded = wordedCall(request);
  return worded === undefined ? NONE : worded.words.subjects(worded.call);
}

/** A file that is read, and then replaced by a rename, is two things to the model and one to people. */
function targetsOf(step: Step, layout: Layout): Pick<Happening, 'reads' | 'writes'> {
  const [reads, writes] = [layout.read(step), layout.written(step)];
  const worded = callOf(step);
  const contents = worded?.words.contents?.(worded.call);
  if (contents === undefined || errorOf(step) !== undefined) return { reads, writes };
  return contents.replaces
    ? { reads: NONE, writes: [contents.name, ...writes] }
    : { reads: [...reads, contents.name], writes };
}

function isNotable(step: Step): boolean {
  const { request, event } = step;
  const worded = callOf(step);
  if (worded !== undefined) return !worded.words.isQuiet?.(worded.call);
  if (isCrash(step)) return true;
  if (step.type !== 'request') return step.type !== 'clock';
  if (event !== undefined) return NOTABLE_EVENTS[event.type] || receivesMessage(step);
  if (request?.kind === 'setTimer' || request?.kind === 'work') return true;
  if (request?.kind === 'hint') return request.hint.type === 'sync' && request.hint.action !== 'acquiring';
  if (request?.kind === 'post') return !isControlPort(request.port);
  if (request?.kind === 'receive') return !isControlPort(request.port);
  return step.access !== undefined || request?.kind === 'notify' || request?.kind === 'choose';
}

/** All that happened in one run, in order, each thing in the column of its thread or, given details, its task. */
export class Chronicle {
  readonly happenings: Happening[] = [];
  readonly #columns = new Map<string, StoryColumn>();
  readonly #taskNames = new Map<ThreadName, readonly string[]>();
  /** By step: the number of its request in its thread. */
  readonly #requests: number[];
  readonly #ownLines = new Map<ThreadName, OwnLines>();

  constructor(
    readonly describer: Describer,
    readonly details: ReadonlyMap<ThreadName, Detail>,
    otherDetails?: ReadonlyMap<ThreadName, Detail>,
  ) {
    for (const [thread, { tasks }] of details) {
      this.#taskNames.set(thread, taskNames(thread, tasks, otherDetails?.get(thread)?.tasks ?? NONE));
    }
    const { steps } = describer;
    const layout = layoutOf(steps);
    const threads = layout.threads.map((name) => ({ made: 0, told: 0, accesses: details.get(name)?.accesses ?? NONE }));
    this.#requests = new Array(steps.length).fill(0);
    const subjects = new Set(details.size === 0 ? [] : steps.flatMap(subjectsOf));
    for (const step of steps) {
      const thread = threads[layout.slots[step.index]];
      if (thread === undefined) continue;
      this.#requests[step.index] = thread.made;
      const isTold = isNotable(step) && !describer.isInsideObject(step) && !describer.traffic.isQuiet(step);
      if (isTold || faultsIn(step).length > 0 || showsFault(step)) {
        const statement = statementUse(describer.traffic, step);
        const { reads, writes } = statement ?? targetsOf(step, layout);
        this.#add(step, undefined, this.columnOf(step), reads, writes, statement);
      }
      if (advances(step)) thread.made++;
      for (; thread.accesses[thread.told]?.moment.request <= thread.made; thread.told++) {
        const access = thread.accesses[thread.told];
        // The steps tell of resources, at the moment at which each call takes effect.
        if (subjects.has(baseName(access.name))) continue;
        this.#addVariable(step, access);
      }
    }
  }

  /** Background work, timers and replies belong to the task that asked for them. Not for a step of the clock. */
  columnOf(step: Step): StoryColumn {
    const thread = step.thread as ThreadName;
    const asker = this.describer.asker(step);
    if (asker !== undefined) return this.columnOf(asker);
    return this.#column(thread, this.#taskOf(step));
  }

  /** Whether the step receives the request that its column is named for. */
  isArrival(step: Step): boolean {
    const messages = step.event === undefined ? NONE : (this.describer.traffic.exchange(step)?.messages ?? NONE);
    return (
      messages.length === 1 && messages[0].role === 'request' && this.columnOf(step).name.startsWith(messages[0].text)
    );
  }

  text({ step, variable }: Happening): string {
    if (variable === undefined) return this.isArrival(step) ? 'arrives' : this.describer.step(step);
    const { name, found, write } = variable;
    const value = briefly(variable.value);
    if (found !== undefined) return `changes ${name} from ${briefly(found)} to ${value}`;
    return write ? `sets ${name} to ${value}` : `reads ${value} from ${name}`;
  }

  /** The name of what it reads or writes. */
  subject({ step, variable, statement }: Happening): string {
    if (variable !== undefined) return variable.name;
    if (statement?.subject !== undefined) return statement.subject;
    const worded = wordedCall(step.request);
    if (worded !== undefined) return worded.words.subjects(worded.call)[0] || `the ${worded.words.noun}`;
    return step.access === undefined ? 'the port' : this.describer.place(step);
  }

  /** What a driver or a framework sends is shown at the program's line that asked for it. */
  location({ step, variable }: Happening): Location | undefined {
    const location = variable?.location ?? this.describer.location(step);
    const isOwn = location !== undefined && !inDependency(location);
    if (variable !== undefined || isOwn || transferOf(step) === undefined) return location;
    return this.#ownLine(step) ?? location;
  }

  #ownLine(step: Step): Location | undefined {
    const asker = this.describer.asker(step);
    if (asker !== undefined) return this.#ownLine(asker);
    if (step.event !== undefined) return undefined;
    return this.#linesOf(step.thread as ThreadName)?.before(this.#requests[step.index], this.#taskOf(step));
  }

  #linesOf(thread: ThreadName): OwnLines | undefined {
    const detail = this.details.get(thread);
    if (detail !== undefined && !this.#ownLines.has(thread)) this.#ownLines.set(thread, new OwnLines(detail));
    return this.#ownLines.get(thread);
  }

  /** A driver or an ORM may send each statement from a new task of its own, which would tear the story apart. */
  #taskOf(step: Step): number {
    const thread = step.thread as ThreadName;
    const task = this.details.get(thread)?.requestTasks[this.#requests[step.index]] ?? 0;
    const statement = this.describer.traffic.statementOf(step);
    const lines = statement && this.#linesOf(thread);
    if (!lines?.isHelper(task)) return task;
    const beginning = this.describer.steps[statement?.begun ?? -1];
    return beginning === undefined ? lines.principal(task) : this.#taskOf(this.describer.asker(beginning) ?? beginning);
  }

  /** What a read found, to be compared with another run. Names and the time are left out. */
  seen(happening: Happening): unknown {
    const { step, variable } = happening;
    if (variable !== undefined) return variable.found ?? variable.value;
    return step.access?.before ?? this.text(happening);
  }

  isLocking({ step, variable }: Happening): boolean {
    return variable === undefined && this.describer.isLocking(step);
  }

  isEmptying({ step, variable }: Happening): boolean {
    const worded = variable === undefined ? callOf(step) : undefined;
    return worded?.words.isEmptying?.(worded.call) ?? false;
  }

  /** Whether it is the kind of step that a reader takes for granted. */
  isRoutine({ step, variable, writes }: Happening): boolean {
    if (variable !== undefined) return false;
    if (step.request?.kind === 'notify') return step.answer === 0 && this.describer.isLocking(step);
    const worded = callOf(step);
    if (worded?.words.isRoutine?.(worded.call, writes.length > 0)) return errorOf(step) === undefined;
    return step.event?.type === 'timer' || step.request?.kind === 'setTimer' || transferOf(step)?.type === 'end';
  }

  /** The happening of a step, or the last one of its thread before it, which is the nearest that a story can show. */
  happeningAt(index: number): Happening | undefined {
    const { thread } = this.describer.steps[index];
    return this.happenings.findLast(({ step, variable }) => step.index <= index && step.thread === thread && !variable);
  }

  /** The same for happenings of one kind at one place in the source, in any run. */
  place(happening: Happening): string {
    const { step, variable } = happening;
    const exchange = variable === undefined ? this.describer.traffic.exchange(step) : undefined;
    if (exchange !== undefined) {
      const shapes = exchange.messages.map(({ role, statement }) => statement?.shape ?? role);
      return `${step.event === undefined ? 'send' : 'receive'} ${exchange.end.side} ${shapes.join(' ')}`;
    }
    if (variable === undefined && step.event !== undefined) return step.event.type;
    const location = this.location(happening);
    const kind =
      variable?.write ??
      traitsOf(step.request)?.label ??
      `${step.request?.kind} ${step.request?.kind === 'hint' ? this.text(happening) : step.type === 'wake'}`;
    return `${location?.file}:${location?.line}:${location?.column} ${kind}`;
  }

  #addVariable(step: Step, access: TaskAccess): void {
    const targets = [`${step.thread} ${access.target}`];
    const column = this.#column(step.thread as ThreadName, access.task);
    const last = this.happenings.at(-1);
    const read = last?.step === step && last.column === column && last.writes.length === 0 ? last.variable : undefined;
    if (access.write && read?.target === access.target && read.location.line === access.location.line) {
      this.happenings.pop();
      this.#add(step, { ...access, found: read.value }, column, targets, targets);
    } else {
      // Adding to a collection goes by its present size.
      const reads = !access.write || /\.(length|size)$/.test(access.name);
      this.#add(step, access, column, reads ? targets : NONE, access.write ? targets : NONE);
    }
  }

  #add(
    step: Step,
    variable: VariableUse | undefined,
    column: StoryColumn,
    reads: readonly Target[],
    writes: readonly Target[],
    statement?: StatementUse,
  ): void {
    this.happenings.push({ at: this.happenings.length, step, variable, column, reads, writes, statement });
  }

  #column(thread: ThreadName, task: number): StoryColumn {
    const key = task === 0 ? thread : `${thread} ${task}`;
    let column = this.#columns.get(key);
    if (column === undefined) {
      column = {
        name: this.#taskNames.get(thread)?.[task] ?? thread,
        thread,
        task: this.details.has(thread) ? task : null,
      };
      this.#columns.set(key, column);
    }
    return column;
  }
}
