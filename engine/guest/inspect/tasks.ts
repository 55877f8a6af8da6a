import { createHook, executionAsyncResource } from 'node:async_hooks';
import { promiseHooks } from 'node:v8';
import type { AsyncTask } from '../../protocol/inspection.ts';
import { type Location, NO_SITE } from '../../protocol/source.ts';
import { context, requests } from '../core/context.ts';
import { hooks } from '../core/hooks.ts';
import { host } from '../core/link.ts';
import { inDependency } from '../loader/stack.ts';
import { foldRequests } from './requests.ts';
import { TrackedAsyncTask } from './task.ts';

// Every call of an async function and every callback that is left for later begins as an async task of its own. One
// that its parent at once waits for is the parent carrying on, and is merged into it. In this folder `task` is short
// for async task, and a stretch is one run of synchronous work, such as that between two `await`s.

/** Resources that call back for each of many unrelated events. */
const LONG_LIVED = new Set(['MESSAGEPORT', 'WORKER', 'TASK']);
/** Resources that serve one task after another. */
const SOCKETS = new Set(['TCPWRAP', 'PIPEWRAP', 'TLSWRAP']);
/** How far back a search for the tasks that one statement began goes. */
const RECENT = 256;

export class AsyncTasks {
  readonly top = new TrackedAsyncTask(0, undefined, 'async', NO_SITE, 0);
  current = this.top;
  /** The serial of the latest task. */
  serial = 0;
  /** Counts the stretches of synchronous work. */
  stretch = 0;
  /** Set just before an `await`, whose own promises begin nothing. */
  awaiting = false;
  /** The task that awaits, if what it awaits may have a `then` of its own to run for it, as a query builder has. */
  thenableAwaiter: TrackedAsyncTask | undefined;
  #recent: TrackedAsyncTask[] = [];
  #lastPromise: object | undefined;
  readonly #owners = new WeakMap<object, TrackedAsyncTask>();
  readonly #used = new WeakSet<object>();
  readonly #sockets = new WeakSet<object>();
  readonly #interrupted: TrackedAsyncTask[] = [];
  readonly #ofRequests: TrackedAsyncTask[] = [];
  /** The task that asked for the event that is being taken, if the resource that calls back does not know. */
  asker: TrackedAsyncTask | undefined;
  #isInOwnCode = false;

  /** Follows promises and callbacks until the result is called. `onEntry` is told when a callback is entered. */
  follow(onEntry: () => void, onRequest: (task: TrackedAsyncTask, lasts: boolean) => void): () => void {
    requests.begin = (name, lasts) => {
      const task = new TrackedAsyncTask(++this.serial, this.top, 'callback', NO_SITE, ++this.stretch);
      Object.assign(task, { name, started: true, request: task });
      this.#ofRequests.push(task);
      const resume = (): void => {
        this.current = task;
        onRequest(task, lasts);
      };
      resume();
      return resume;
    };
    this.top.started = true;
    context.tracked = true;
    const enter = (resource: object): void => {
      this.#interrupted.push(this.current);
      this.current = this.#taskFor(resource);
      this.stretch++;
      this.awaiting = false;
      this.#isInOwnCode = false;
      onEntry();
    };
    const leave = (): void => {
      this.current = this.#interrupted.pop() ?? this.top;
      if (this.#interrupted.length === 0) this.asker = undefined;
    };
    const hook = createHook({
      init: (_id, type, _trigger, resource) => {
        if (type === 'PROMISE') return;
        if (SOCKETS.has(type)) this.#sockets.add(resource);
        if (LONG_LIVED.has(type)) this.#used.add(resource);
        this.#owners.set(resource, LONG_LIVED.has(type) ? this.top : this.#later());
      },
      before: () => enter(executionAsyncResource()),
      after: leave,
    }).enable();
    const stopPromises = promiseHooks.onInit((promise, parent) => this.#promised(promise, parent));
    return () => {
      requests.begin = undefined;
      hook.disable();
      stopPromises();
    };
  }

  /** Notes that a function of the program is being entered, and gives the task that it runs in. */
  enter(name: string, isAsync: boolean, declared: () => Location): TrackedAsyncTask {
    this.awaiting = false;
    if (isAsync && this.current.started) this.current = this.#begin('async', this.current);
    const task = this.current;
    if (task.started) return task;
    task.started = true;
    task.name = name;
    task.declared = declared();
    if (isAsync) task.kind = 'async';
    task.isCalled = isAsync && this.#isInOwnCode;
    if (isAsync && this.#lastPromise && !task.tail) this.#own(this.#lastPromise, task);
    return task;
  }

  /** Notes that a statement begins, in the program's own code or in a dependency. */
  run(isOwnCode: boolean): void {
    this.#isInOwnCode = isOwnCode;
    const task = this.current;
    if (task.request === undefined || !(isOwnCode || task.isCalled)) return;
    if (task.firstBusy < 0) task.firstBusy = this.stretch;
    task.lastBusy = this.stretch;
  }

  /** A file's top level belongs to whichever task asked for it. */
  enterFile(isOwnCode: boolean): TrackedAsyncTask {
    // Linking an import may run a getter of a library's, which is not what asked for the program's file.
    const isAsker = ({ started, declared, request }: TrackedAsyncTask): boolean =>
      started && !(isOwnCode && request === undefined && declared && inDependency(declared.file));
    while (!isAsker(this.current)) this.current = this.current.parent ?? this.top;
    return this.current;
  }

  /** `task` waits for `value`. `mark` was the latest serial when the statement began. */
  join(task: TrackedAsyncTask, value: unknown, mark: number): void {
    if (typeof value !== 'object' || value === null) return;
    const isFresh = (child: TrackedAsyncTask): boolean => child.serial > mark && child.parent?.root === task.root;
    const owner = this.#owners.get(value);
    const fresh = owner ? [owner].filter(isFresh) : this.#recent.filter((child) => isFresh(child) && !child.mergedInto);
    const [child] = fresh;
    if (fresh.length !== 1 || child.mergedInto || child.request === child || (!owner && child.kind !== 'callback'))
      return;
    const { root } = task;
    child.mergedInto = root;
    const onlyCalls = root.kind === 'callback' && root.name === '' && child.name !== '';
    // A library's wrapper, or a callback with no name, is better known by the program's function that it runs.
    const wraps =
      root !== this.top && root !== root.request && (!root.declared || inDependency(root.declared.file) || onlyCalls);
    if (wraps && child.declared && !inDependency(child.declared.file)) {
      root.name = child.name;
      root.declared = child.declared;
    }
  }

  /** No more tasks will begin. */
  finish(): void {
    foldRequests(this.#ofRequests);
  }

  /** Gives ids to the tasks in `wanted` and their ancestors, in order of creation. */
  list(wanted: Iterable<TrackedAsyncTask>): { tasks: AsyncTask[]; idOf(task: TrackedAsyncTask): number } {
    const kept = new Set<TrackedAsyncTask>([this.top]);
    for (const { root } of wanted) if (root.started || root.site !== NO_SITE) kept.add(root);
    const parentOf = (task: TrackedAsyncTask): TrackedAsyncTask => {
      let parent = task.parent?.root ?? this.top;
      while (!kept.has(parent) && !parent.started) parent = parent.parent?.root ?? this.top;
      return parent;
    };
    for (const task of kept) kept.add(parentOf(task));
    const ordered = [...kept].sort((a, b) => a.serial - b.serial);
    const ids = new Map(ordered.map((task, id) => [task, id]));
    const tasks = ordered.map((task, id) => ({
      id,
      parent: ids.get(parentOf(task)) ?? 0,
      ...(task === task.request && { isRequest: true }),
      ...this.#identify(task),
    }));
    return { tasks, idOf: (task) => ids.get(task.root) ?? 0 };
  }

  #identify(task: TrackedAsyncTask): Pick<AsyncTask, 'name' | 'location'> {
    if (task === this.top) return { name: 'top level', location: undefined };
    if (task === task.request) return { name: task.name, location: task.declared };
    const site = task.site === NO_SITE ? null : host.services.site(task.site);
    const begunInLibrary = !site || (inDependency(site.file) && task.declared);
    const place = begunInLibrary ? task.declared : site;
    const location = place && { file: place.file, line: place.line, column: place.column };
    if (task.name !== '') return { name: task.name, location };
    // An anonymous function is told from others by where it is written, not by the last call before it.
    if (task.kind === 'async') return { name: 'async function', location: task.declared };
    const origin = begunInLibrary ? '' : site.text.replace(/^.*\)\.|^0, /, '');
    return { name: task.started ? `${origin} callback`.trim() : origin, location };
  }

  #begin(kind: TrackedAsyncTask['kind'], parent: TrackedAsyncTask, site = hooks.site): TrackedAsyncTask {
    const task = new TrackedAsyncTask(++this.serial, parent, kind, site, this.stretch);
    if (task.request !== undefined) this.#ofRequests.push(task);
    if (this.#recent.push(task) > 2 * RECENT) this.#recent = this.#recent.slice(-RECENT);
    return task;
  }

  /** The task of a callback that is left for later now. A chain of callbacks goes on in the first that each leaves. */
  #later(): TrackedAsyncTask {
    const task = this.current;
    if (task.kind === 'async' || task.continuedIn === this.stretch) return this.#begin('callback', task);
    task.continuedIn = this.stretch;
    return task;
  }

  #own(promise: object, task: TrackedAsyncTask): void {
    this.#owners.set(promise, task);
    task.tail = promise;
  }

  #promised(promise: object, parent: object | undefined): void {
    if (!parent) this.#lastPromise = promise;
    if (this.awaiting && this.thenableAwaiter) this.#owners.set(promise, this.thenableAwaiter);
    if (!parent || this.awaiting) return;
    const owner = this.#owners.get(parent);
    const extendsChain = owner?.tail === parent && owner.createdIn === this.stretch;
    this.#own(promise, extendsChain ? owner : this.#later());
  }

  /** A resource that calls back again, such as an interval, begins a new task each time. */
  #taskFor(resource: object): TrackedAsyncTask {
    const owner = this.#owners.get(resource) ?? this.top;
    if (resource instanceof Promise) return owner;
    if (this.asker !== undefined && this.#sockets.has(resource)) return this.#begin('callback', this.asker, owner.site);
    if (!this.#used.has(resource)) {
      this.#used.add(resource);
      return owner;
    }
    return this.#begin('callback', owner.parent ?? this.top, owner.site);
  }
}
