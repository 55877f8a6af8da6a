import { types } from 'node:util';
import type { Moment } from '../../protocol/inspection.ts';
import { resourceUseOf } from '../../protocol/kinds.ts';
import type { Answer, LoopEvent, Request } from '../../protocol/request.ts';
import type { ResourceCall } from '../../protocol/resource.ts';
import type { PackedDetail } from '../../wire/study.ts';
import { current, host } from '../core/link.ts';
import type { GuestResource } from '../core/resource.ts';
import { inDependency } from '../loader/stack.ts';
import { type Unit, unitWithId } from '../loader/units.ts';
import { AccessLog, listAccesses, type Recorded } from './accesses.ts';
import { effectsOf, entriesOf } from './collections.ts';
import { Jobs } from './jobs.ts';
import { LineLog, placeOf } from './lines.ts';
import { brief, isObject, preview } from './preview.ts';
import type { TrackedAsyncTask } from './task.ts';
import { AsyncTasks } from './tasks.ts';

/** Where an access stands in the source. */
export interface Spot {
  readonly unit: number;
  readonly offset: number;
}

/** Fills in what a read found, given the result of its call as JSON. */
type CompleteRead = (result: string) => void;

function memberName(subject: string, key: string | symbol): string {
  if (typeof key === 'string' && /^#?[A-Za-z_$][\w$]*$/.test(key)) return `${subject}.${key}`;
  return `${subject}[${typeof key === 'string' && /^\d+$/.test(key) ? key : brief(key)}]`;
}

/** Everything that goes into a Detail, as it happens. */
export class Journal {
  readonly tasks = new AsyncTasks();
  readonly jobs = new Jobs();
  readonly #lines = new LineLog();
  readonly #accesses = new AccessLog();
  readonly #requestTasks: TrackedAsyncTask[] = [this.tasks.top];
  readonly #resources: readonly GuestResource[];
  /** How to complete the reads whose results are still to come, by the id of their background work. */
  readonly #pendingReads = new Map<number, CompleteRead>();
  #moment: Moment = { request: 0 };
  /** By lane: the task that last asked something of a server there. */
  readonly #askers = new Map<string, TrackedAsyncTask>();
  /** The number of the request that took the latest event, if that was a resource's and has begun no task yet. */
  #arrival: number | undefined;
  #lane = '';
  readonly #isOwn = new Map<Unit, boolean>();

  constructor(resources: readonly GuestResource[]) {
    this.#resources = resources;
  }

  /** Follows the async tasks until the result is called. `onEntry` is told when a callback is entered. */
  follow(onEntry: () => void): () => void {
    return this.tasks.follow(onEntry, (task, lasts) => {
      if (lasts) this.#askers.set(this.#lane, task);
      this.#handles(task);
    });
  }

  line(ordinal: number, unit: Unit, offset: number, depth: number): void {
    const isOwnCode = this.#isOwnCode(unit);
    this.tasks.run(isOwnCode);
    if (isOwnCode) this.#handles(this.tasks.current);
    const request = current.requests + 1;
    this.#moment = { request, line: ordinal };
    this.#lines.add({ ordinal, request, unit, offset, depth, task: this.tasks.current });
  }

  variable(write: boolean, scope: object, name: string, value: unknown, spot: Spot): void {
    this.#access(scope, name, write, () => name, value, spot);
  }

  property(write: boolean, holder: unknown, key: unknown, value: unknown, spot: Spot, subject: string): void {
    // Converting a key that is an object would run the program's code a second time.
    if (!isObject(holder) || isObject(key) || ArrayBuffer.isView(holder) || types.isProxy(holder)) return;
    const name = typeof key === 'symbol' ? key : String(key);
    this.#access(holder, name, write, () => memberName(subject, name), value, spot);
  }

  call([callee, receiver, args]: [unknown, unknown, unknown[]], spot: Spot, subject: string): void {
    for (const { key, write, implied, name, value } of effectsOf(callee, receiver, args) ?? []) {
      const [holder, held] = Array.isArray(key) ? [entriesOf(receiver as object), key[0]] : [receiver as object, key];
      this.#access(holder, held, write, () => subject + name, value, spot, implied);
    }
  }

  /** Notes what a call in `unit` does to a queue. Gives the task whose job it takes up, if any. */
  queueCall([callee, queue, args]: [unknown, unknown, unknown[]], unit: Unit): TrackedAsyncTask | undefined {
    if (this.#askers.size === 0 || this.#isOwnCode(unit)) return undefined;
    const job = Jobs.added(callee, args);
    // A connection that goes back to its pool is no job.
    if (job && this.#accesses.isNew(job, this.tasks.stretch)) this.jobs.add(job, this.tasks.current);
    return this.jobs.ownerOf(Jobs.taken(callee, queue));
  }

  /** `answer` is undefined for the request at which the tape ends. */
  request(request: Request, answer: Answer | undefined): void {
    this.#requestTasks.push(request.kind === 'next' ? this.tasks.top : this.tasks.current);
    const made = resourceUseOf(request);
    if (request.kind === 'next') this.#noteEvent(answer);
    if (made) {
      const lane = this.#resources.find(({ name }) => name === made.resource)?.replyLane?.(made.call);
      if (lane !== undefined) this.#askers.set(`${made.resource} ${lane}`, this.tasks.current);
      const complete = this.#resourceCall(made.resource, made.call, request);
      if (complete && request.kind === 'submit') this.#pendingReads.set(request.id, complete);
      else if (answer) complete?.(answer as string);
    } else if (request.kind === 'next' && answer && this.#pendingReads.size > 0) {
      const event = JSON.parse(answer as string) as LoopEvent;
      if (event.type !== 'done' || event.result === null) return;
      this.#pendingReads.get(event.id)?.(event.result);
      this.#pendingReads.delete(event.id);
    }
  }

  pack(): PackedDetail {
    this.tasks.finish();
    const histories = this.#accesses.contended();
    const accessing = histories.flatMap((history) => history.map(({ task }) => task));
    const { tasks, idOf } = this.tasks.list([...this.#lines.tasks(), ...this.#requestTasks, ...accessing]);
    return {
      tasks,
      requestTasks: this.#requestTasks.map(idOf),
      accesses: listAccesses(histories, idOf),
      ...this.#lines.pack(idOf),
      truncated: this.#lines.truncated || this.#accesses.truncated,
      lacksAccesses: this.#accesses.truncated,
    };
  }

  /** A resource's event belongs to the request that it begins, or else to the first of the program's tasks that it runs. */
  #handles(task: TrackedAsyncTask): void {
    if (this.#arrival !== undefined) this.#requestTasks[this.#arrival] = task;
    this.#arrival = undefined;
  }

  #noteEvent(answer: Answer | undefined): void {
    const isResource = typeof answer === 'string' && answer.startsWith('{"type":"resource"');
    const event = isResource ? (JSON.parse(answer) as Extract<LoopEvent, { type: 'resource' }>) : undefined;
    this.#arrival = event && this.#requestTasks.length - 1;
    this.#lane = event ? `${event.resource} ${event.lane}` : '';
    this.tasks.asker = event && this.#askers.get(this.#lane);
  }

  #isOwnCode(unit: Unit): boolean {
    const isOwn = this.#isOwn.get(unit) ?? !inDependency(unit.source.file);
    this.#isOwn.set(unit, isOwn);
    return isOwn;
  }

  #access(
    holder: object,
    key: unknown,
    write: boolean,
    name: () => string,
    value: unknown,
    spot: Spot,
    implied = false,
  ): void {
    const { current: task, stretch } = this.tasks;
    this.#accesses.add(holder, key, { task, stretch, write }, () => {
      const request = current.requests + 1;
      const moment = this.#moment.request === request ? this.#moment : { request };
      const locate = (): ReturnType<Recorded['locate']> => placeOf(unitWithId(spot.unit) as Unit, spot.offset);
      return { moment, implied, name: name(), value: preview(value), locate };
    });
  }

  /** Records a call to a resource. Each is a step, and so a stretch of its own. Gives undefined unless it reads. */
  #resourceCall(resource: string, call: ResourceCall, { site }: Request): CompleteRead | undefined {
    const accesses = this.#resources.find(({ name }) => name === resource)?.accesses;
    if (!accesses) return undefined;
    const locate: Recorded['locate'] = () => {
      const place = host.services.site(site);
      return place ? { file: place.file, line: place.line, column: place.column } : undefined;
    };
    const [first] = accesses.of(call).map(({ target, name, write, value }) =>
      this.#accesses.add(accesses, target, { task: this.tasks.current, stretch: -current.requests, write }, () => ({
        moment: { request: current.requests },
        implied: false,
        name,
        value,
        locate,
      })),
    );
    if (!first || first.write) return undefined;
    return (result) => {
      first.value = accesses.found(call, JSON.parse(result));
    };
  }
}
