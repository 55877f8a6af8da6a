import { combine } from '../../protocol/arithmetic.ts';
import { needsAnswer } from '../../protocol/kinds.ts';
import type { Answer, Request, RequestOf } from '../../protocol/request.ts';
import { WIDTH } from '../../protocol/scalar.ts';
import { type Cycle, sameRequest } from '../../protocol/threads.ts';
import type { Stretch } from '../../protocol/trace.ts';
import { clockReading } from '../loop/clock.ts';
import { firstLetter } from '../loop/ports.ts';
import { peek, peekBytes } from '../memory/memory.ts';
import { waitersAt } from '../memory/waits.ts';
import { onlyLooked, wouldRepeat } from '../resources.ts';
import type { State } from '../state.ts';
import type { LinkedStep } from '../step.ts';
import type { Streak, Thread } from './thread.ts';

// A thread that repeats a request with nothing changed in between may be spinning, or may be in a loop that ends by
// itself. Parking the second kind would lose schedules, so the thread is first tried alone on the same answers.

/** A loop that goes round this often is parked while others can run. */
export const PARK_TURNS = 5000;
/** ...this often, while the clock jumps past its horizon. */
export const JUMP_TURNS = 200_000;
/** ...and this often with nothing else left to run, it is a livelock. */
export const LIVELOCK_TURNS = 2_000_000;

/** How far back each request is compared. Longer loops are caught by the anchor. */
const WINDOW = 8;

/** The requests that a loop can make over and over with no effect. Any other always changes something. */
const MAY_REPEAT = {
  load: true,
  loadBytes: true,
  store: true,
  update: true,
  compareExchange: true,
  wait: true,
  notify: true,
  receive: true,
  clock: true,
  call: true,
  hint: true,
  share: false,
  storeBytes: false,
  waitAsync: false,
  channel: false,
  subscribe: false,
  listen: false,
  post: false,
  close: false,
  start: false,
  spawn: false,
  terminate: false,
  exit: false,
  stuck: false,
  refuse: false,
  next: false,
  setTimer: false,
  clearTimer: false,
  seed: false,
  choose: false,
  submit: false,
  output: false,
  work: false,
  glance: false,
} as const satisfies Record<Request['kind'], boolean>;

type Repeatable = {
  [Kind in keyof typeof MAY_REPEAT]: (typeof MAY_REPEAT)[Kind] extends true ? Kind : never;
}[Request['kind']];

const mayRepeat = (kind: Request['kind']): kind is Repeatable => MAY_REPEAT[kind];

function changedNothing(step: LinkedStep, kind: Request['kind']): boolean {
  if (step.type !== 'request' || !mayRepeat(kind)) return false;
  switch (kind) {
    case 'load':
    case 'loadBytes':
    case 'hint':
    case 'clock':
      return true;
    case 'store':
    case 'update':
    case 'compareExchange':
      return step.access?.before === step.access?.after;
    case 'wait':
    case 'notify':
      return step.writes.length === 0;
    case 'call':
      return onlyLooked((step.request as RequestOf<'call'>).resource, step.writes);
    case 'receive':
      return step.answer === null;
  }
}

/** Notes a step that `thread` has taken for a request of this `kind`, and whether its next request would go round a loop. */
export function followStreak(thread: Thread, step: LinkedStep, kind: Request['kind']): void {
  const { streak } = thread;
  if (!changedNothing(step, kind)) {
    thread.streak = undefined;
    return;
  }
  step.previousIdle = streak?.last;
  const length = (streak?.length ?? 0) + 1;
  const anchor = streak === undefined || isPowerOfTwo(length) ? step : streak.anchor;
  const start = streak?.bounded ? undefined : findRepeat(thread.node.request, step, anchor);
  const repeats = (streak?.repeats ?? 0) + (start === undefined ? 0 : 1);
  // Trying a loop costs a rerun, so one that keeps turning out to end is tried less and less often.
  const worthTrying = start !== undefined && (repeats <= 4 || isPowerOfTwo(repeats));
  const cycle = worthTrying ? cycleOf(start, step) : undefined;
  const polls = streak?.polls ?? 0;
  thread.streak = { last: step, length, anchor, repeats, cycle, polls, bounded: streak?.bounded ?? false };
}

const isPowerOfTwo = (count: number): boolean => (count & (count - 1)) === 0;

function findRepeat(request: Request, last: LinkedStep, anchor: LinkedStep): LinkedStep | undefined {
  if (request.kind === 'hint') return undefined;
  let step: LinkedStep | undefined = last;
  for (let back = 0; back < WINDOW && step !== undefined; back++) {
    if (isSame(step.request as Request, request)) return step;
    step = step.previousIdle;
  }
  return isSame(anchor.request as Request, request) ? anchor : undefined;
}

/** The loop that the thread's next request would go round again, whether or not it is due to be tried. */
export function currentCycle({ node, streak }: Thread): Cycle | undefined {
  const start = streak && findRepeat(node.request, streak.last, streak.anchor);
  return start && cycleOf(start, streak.last);
}

function isSame(earlier: Request, request: Request): boolean {
  const { offset } = request as { offset?: number };
  return (
    earlier.site === request.site && (earlier as { offset?: number }).offset === offset && sameRequest(earlier, request)
  );
}

function cycleOf(start: LinkedStep, last: LinkedStep): Cycle {
  const cycle: { request: Request; answer: Answer }[] = [];
  for (let step = last; ; step = step.previousIdle as LinkedStep) {
    const request = step.request as Request;
    cycle.push({ request, answer: needsAnswer(request) ? step.answer : null });
    if (step === start) return cycle.reverse();
  }
}

/** Whether the request would still change nothing, and get the same answer. */
function stillHolds(state: State, thread: Thread, request: RequestOf<Repeatable>, answer: Answer): boolean {
  switch (request.kind) {
    case 'load':
      return peek(state, request) === answer;
    case 'compareExchange':
      return peek(state, request) === answer;
    case 'store':
      return peek(state, request) === request.value;
    case 'update': {
      const value = peek(state, request);
      const unchanged = combine(request.type, request.operator, value, request.value) === value;
      return unchanged && (request.quiet || value === answer);
    }
    case 'wait':
      return (peek(state, request) !== request.expected) === (answer === 'not-equal');
    case 'notify':
      return waitersAt(state, request).length === 0;
    case 'loadBytes':
      return peekBytes(state, request) === answer;
    case 'receive':
      return firstLetter(state, request.port)?.message === undefined;
    case 'call':
      return wouldRepeat(state, thread, request, answer);
    case 'clock':
      return clockReading(state, thread.slot, request) === answer;
    case 'hint':
      return true;
  }
}

export function holds(state: State, thread: Thread, cycle: Cycle): boolean {
  return cycle.every(({ request, answer }) => stillHolds(state, thread, request as RequestOf<Repeatable>, answer));
}

export const readsClock = (cycle: Cycle): boolean => cycle.some(({ request }) => request.kind === 'clock');

/** Whether the thread would go round its loop `turns` more times if nothing else moved. */
export function spins(state: State, thread: Thread, turns: number): boolean {
  const cycle = thread.streak?.cycle;
  if (cycle === undefined || !holds(state, thread, cycle)) return false;
  return state.context.threads.repeats(thread.node, cycle, turns);
}

/** A loop that reads the clock is not parked: it moves time instead. */
export function isParked(state: State, thread: Thread): boolean {
  const cycle = thread.streak?.cycle;
  return cycle !== undefined && !readsClock(cycle) && spins(state, thread, PARK_TURNS);
}

/** Marks a step as one that leaves a possible spin: it depends on all that the loop reads. */
export function leaveCycle(state: State, step: LinkedStep, thread: Thread, streak: Streak): void {
  const cycle = streak.cycle as Cycle;
  // What the loop reads has changed, so what was learnt about it no longer counts.
  if (!holds(state, thread, cycle)) thread.streak = { ...streak, repeats: 0 };
  step.watched = stretchesOf(cycle);
}

/** Adds the ports, wait lists and resources that a loop reads to the step that leaves it, once that step has its own. */
export function watchNames(step: LinkedStep, streak: Streak): void {
  for (const { reads, writes } of turnOf(streak)) {
    for (const name of reads) step.read(name);
    for (const name of writes) step.wrote(name);
  }
}

/** What a loop waits on. */
export interface Polled {
  readonly memory: readonly Stretch[];
  readonly names: readonly string[];
}

export function polledBy(streak: Streak | undefined): Polled | undefined {
  if (streak?.cycle === undefined) return undefined;
  return {
    memory: stretchesOf(streak.cycle),
    names: turnOf(streak).flatMap(({ reads, writes }) => [...reads, ...writes]),
  };
}

/** The steps of the loop's latest turn. */
function turnOf({ last, cycle }: Streak): LinkedStep[] {
  const steps: LinkedStep[] = [];
  for (let step: LinkedStep | undefined = last; step && steps.length < (cycle?.length ?? 0); step = step.previousIdle) {
    steps.push(step);
  }
  return steps;
}

function stretchesOf(cycle: Cycle): Stretch[] {
  const stretches: Stretch[] = [];
  for (const { request } of cycle) {
    if (request.kind === 'loadBytes') stretches.push(request);
    else if (request.kind !== 'notify' && 'type' in request) {
      stretches.push({ buffer: request.buffer, offset: request.offset, length: WIDTH[request.type] });
    }
  }
  return stretches;
}
