import type { LoopEvent } from '../../protocol/request.ts';
import type { ResourceCall, ResourceUse } from '../../protocol/resource.ts';
import { NO_SITE } from '../../protocol/source.ts';
import { bindContext } from './context.ts';
import { hooks } from './hooks.ts';
import { ask, host, onReset } from './link.ts';
import { task } from './task.ts';

// The guest's half of the event loop. Which task comes next is the machine's choice; this file knows what keeps the
// thread alive, and whom to hand each event to.

type EventOf<Type extends LoopEvent['type']> = Extract<LoopEvent, { type: Type }>;

/** Every type is listed, so that a new one cannot be forgotten. Each needs a call of `onEvent`, but for `check`. */
const handlers: { [Type in LoopEvent['type']]: ((event: EventOf<Type>) => void) | undefined } = {
  check: undefined,
  done: undefined,
  woken: undefined,
  message: undefined,
  closed: undefined,
  timer: undefined,
  exit: undefined,
  resource: undefined,
};

let afterMessage: (event: EventOf<'message'>) => void = () => {};

/** How many calls of `waitAsync` could yet be woken. They do not keep the thread alive. */
export const asyncWaits = { count: 0 };

let references = 0;
let lastId = 0;
let turns = 0;
let submitted = new Map<number, (result: unknown) => void>();
let immediates: (() => void)[] = [];
let closing: (() => void)[] = [];
const pending: (() => void)[] = [];

onReset(() => {
  asyncWaits.count = 0;
  references = 0;
  lastId = 0;
  turns = 0;
  submitted = new Map();
  immediates = [];
  closing = [];
  pending.length = 0;
});

/** Registers, once for the host's life, who takes events of one type. The handler runs as a task. */
export function onEvent<Type extends LoopEvent['type']>(type: Type, handler: (event: EventOf<Type>) => void): void {
  handlers[type] = handler as (typeof handlers)[Type];
}

/** Registers what is done when the task of a message, with its microtasks, is over. */
export function onMessageDone(handler: typeof afterMessage): void {
  afterMessage = handler;
}

/** Keeps the thread alive while it is on, like a referenced libuv handle. */
export class KeepAlive {
  #on = false;

  get on(): boolean {
    return this.#on;
  }

  set(on: boolean): void {
    if (on !== this.#on) references += on ? 1 : -1;
    this.#on = on;
  }
}

/** An id for a timer, background work or an async wait, unique in this thread. */
export function nextId(): number {
  return ++lastId;
}

/** How many events the thread has taken. */
export function loopTurns(): number {
  return turns;
}

/** Makes a call to a resource, and blocks the thread until it has the result. */
export function callResource(resource: string, call: ResourceCall): unknown {
  return JSON.parse(ask({ kind: 'call', resource, call }) as string);
}

/**
 * Starts background work, which keeps the thread alive. `done` runs as a task of the poll phase, in the async context
 * of this call. Null `work` has no effect and a null result: it stands for anything on Node's thread pool, and
 * takes at least `ms`.
 */
export function submit(
  work: ResourceUse | null,
  label: string,
  done: (result: unknown) => void,
  { id = nextId(), ms = 0 }: { id?: number | undefined; ms?: number } = {},
): void {
  submitted.set(id, bindContext('FSREQCALLBACK', done));
  references++;
  ask({ kind: 'submit', id, resource: work?.resource ?? null, call: work?.call ?? null, label, ms: ms || undefined });
}

/** Like work with no effect, but the thread may end before it is done. */
export function submitUnreferenced(label: string, done: () => void, options?: { id: number; ms: number }): void {
  submit(
    null,
    label,
    () => {
      references++;
      done();
    },
    options,
  );
  references--;
}

/** Runs `callback` as a task of the next check phase. The caller keeps the thread alive if it should be. */
export function inCheckPhase(callback: () => void): void {
  immediates.push(callback);
}

/** Runs `callback` as a task of the close phase, which follows the check phase. */
export function inClosePhase(callback: () => void): void {
  closing.push(callback);
}

/** Runs `callback` as a task before the loop next asks for an event, as libuv finishes what needs no waiting. */
export function inPendingPhase(callback: () => void): void {
  pending.push(callback);
}

export function isAlive(): boolean {
  return references > 0 || closing.length > 0 || pending.length > 0;
}

const KEPT_TIMER_EVENTS = 1024;
const timerEvents = new Map<string, LoopEvent>();

/**
 * The same few timer events come in every run, and nothing changes one, so each is parsed once. The machine's cache of
 * their text saves only the writing: without this one, a search of bench/workloads/tasks.mjs takes 5 to 10% more CPU.
 */
function eventOf(answer: string): LoopEvent {
  const known = timerEvents.get(answer);
  if (known !== undefined) return known;
  const event = JSON.parse(answer) as LoopEvent;
  if (event.type === 'timer' && timerEvents.size < KEPT_TIMER_EVENTS) timerEvents.set(answer, event);
  return event;
}

const mayBeWoken = (): boolean => asyncWaits.count > 0 && host.model.deliversLastWakes;

function askForEvent(): string | null {
  hooks.site = NO_SITE;
  if (!isAlive()) return ask({ kind: 'next', immediates: false, ending: true }) as string | null;
  return ask({ kind: 'next', immediates: immediates.length > 0 || closing.length > 0 }) as string | null;
}

/**
 * Takes tasks until nothing keeps the thread alive. Returns false if it was parked before that, and is then called again
 * with the event that it was waiting for.
 */
export function runLoop(awaited: string | undefined): boolean {
  for (let given = awaited; given !== undefined || isAlive() || mayBeWoken(); given = undefined) {
    if (pending.length > 0) {
      task(pending.shift() as () => void, undefined);
      continue;
    }
    const answer = given ?? askForEvent();
    if (answer === null) return false;
    const event = eventOf(answer);
    if (event.type === 'check' && !isAlive()) return true;
    turns++;
    if (event.type === 'check') runCheckPhase();
    else task(handlers[event.type] as (event: LoopEvent) => void, event);
    if (event.type === 'message') afterMessage(event);
  }
  return true;
}

/** Blocks within a task until one of `sources` has an event, and hands that over. No microtask runs. */
export function takeOnly(sources: readonly string[]): void {
  const { site } = hooks;
  const event = JSON.parse(ask({ kind: 'next', immediates: false, only: sources }) as string) as LoopEvent;
  (handlers[event.type] as (event: LoopEvent) => void)(event);
  hooks.site = site;
}

function runCheckPhase(): void {
  const due = immediates;
  immediates = [];
  for (const callback of due) task(callback, undefined);
  const closed = closing;
  closing = [];
  for (const callback of closed) task(callback, undefined);
}

onEvent('done', ({ id, result }) => {
  const done = submitted.get(id);
  submitted.delete(id);
  references--;
  done?.(result === null ? null : JSON.parse(result));
});
