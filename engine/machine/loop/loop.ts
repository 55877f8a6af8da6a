import { HeddleError } from '../../protocol/error.ts';
import { isControlPort, type PortId } from '../../protocol/names.ts';
import { BATCH_LIMIT, type RequestOf } from '../../protocol/request.ts';
import { appended, inserted, removed } from '../collections/lists.ts';
import { dropWaiter, timeoutsOf, waiterOf, waitList } from '../memory/waits.ts';
import type { Move, MoveList } from '../move.ts';
import type { State, Waiter } from '../state.ts';
import type { LinkedStep } from '../step.ts';
import type { Timer } from '../threads/thread.ts';
import { editLoop, firstAfter, type Loop, nextPoll, type ReadyEvent, type Thread } from '../threads/thread.ts';
import { fitsBatch, mustGoOn } from './batch.ts';
import { CHECK_DELIVERY, type Delivery, deliveryOf, timerDelivery } from './delivery.ts';
import { firstLetter, takeLetter } from './ports.ts';
import { beginTimeUse, offerForTimer } from './skews.ts';

// Node's event loop goes round timers, poll (I/O and messages) and check (immediates). A phase with nothing to do is
// passed without a step, so these rules say which tasks can be reached from the phase of the last one.

/** Adds the tasks that an idle thread could take next. */
export function addTasks(state: State, thread: Thread, immediates: boolean, moves: MoveList): void {
  const { loop, identity } = thread;
  const { batch } = loop;
  if (batch !== undefined && (immediates || hasOtherTasks(state, loop)) && mustGoOn(state, thread, batch)) {
    moves.push(identity.move('message', batch.port));
    return;
  }
  const deadline = loop.timers.length > 0 ? loop.timers[0].deadline : Number.POSITIVE_INFINITY;
  const overdue = deadline <= thread.time;
  const timerIsNext = loop.phase === 'timers' ? deadline <= loop.phaseTime : loop.phase === 'check' && overdue;
  if (timerIsNext) {
    moves.push(identity.timer);
    if (!mayMissPhase(state, loop, deadline)) return;
  }
  if (loop.phase === 'poll' && loop.budget <= 0 && (immediates || overdue)) {
    moves.push(immediates ? identity.check : identity.timer);
    return;
  }

  // A letter that is waiting is always seen by the poll phase. I/O can take any time, so it holds nothing up.
  let heldInPoll = false;
  for (let at = 0; at < loop.ready.length; at++) {
    const port = loop.ready[at];
    if (batch?.failed && batch.port === port && (immediates || overdue)) continue;
    moves.push(identity.move('message', port));
    heldInPoll ||= (firstLetter(state, port)?.due ?? 0) <= loop.poll;
  }
  const reachesNextPoll = !immediates && !overdue;
  for (let at = 0; at < loop.events.length; at++) {
    const ready = loop.events[at];
    const isInTurn = !awaitsMessages(state, thread, ready) && !awaitsLane(thread, ready);
    if ((ready.earliest <= loop.poll || reachesNextPoll) && isInTurn) moves.push(ready.move);
  }
  if (state.waiters.length > 0) addTimeout(state, thread, moves);
  const reachesTimers = loop.phase === 'check' || (!immediates && !heldInPoll);
  if (!timerIsNext && deadline <= state.now && reachesTimers) moves.push(identity.timer);
  if (immediates && !heldInPoll) moves.push(identity.check);
}

/** False if nothing but one port could be next anyway. */
function hasOtherTasks(state: State, loop: Readonly<Loop>): boolean {
  return loop.ready.length > 1 || loop.events.length + loop.timers.length + state.waiters.length > 0;
}

/** Before Node ends a thread that has run out of work, it runs V8's tasks. A timeout is not among those. */
export function addLastWakes(thread: Thread, moves: MoveList): void {
  const before = moves.length;
  for (const ready of thread.loop.events) {
    if (ready.move.kind === 'woken' && !awaitsLane(thread, ready)) moves.push(ready.move);
  }
  if (moves.length === before) moves.push(thread.identity.check);
}

/** Adds the events that a thread which is blocked within a task is waiting for. */
export function addAwaited(thread: Thread, sources: readonly string[], moves: MoveList): void {
  for (const ready of thread.loop.events) {
    const { kind, subject } = ready.move;
    if (sources.includes(`${kind} ${subject}`) && !awaitsLane(thread, ready)) moves.push(ready.move);
  }
}

/** Of the thread's async waits that are due, the first can time out. */
function addTimeout(state: State, thread: Thread, moves: MoveList): void {
  let first: Waiter | undefined;
  for (const waiter of state.waiters) {
    const isDue = waiter.slot === thread.slot && waiter.id !== undefined && waiter.deadline <= state.now;
    if (isDue && (first === undefined || waiter.deadline < first.deadline)) first = waiter;
  }
  if (first !== undefined) moves.push(thread.identity.move('timeout', first.id));
}

/**
 * Node reads the clock for each timer that is set, so of two that are due together here, the second may really be a
 * millisecond later and fall into the next turn of the loop. A run that is meant to be ordinary leaves that out.
 */
function mayMissPhase(state: State, loop: Readonly<Loop>, deadline: number): boolean {
  return loop.phase === 'timers' && deadline === loop.phaseTime && state.context.exploresTime;
}

function awaitsLane({ loop }: Thread, ready: ReadyEvent): boolean {
  const { lanes } = ready;
  return (
    lanes !== undefined && loop.events.find((other) => other.lanes?.some((lane) => lanes.includes(lane))) !== ready
  );
}

/** A worker's messages come before its `exit`. */
function awaitsMessages(state: State, thread: Thread, { delivery }: ReadyEvent): boolean {
  const { event } = delivery;
  if (thread.loop.ready.length === 0 || event.type !== 'exit') return false;
  const { outer, outerControl } = state.context.identity(event.thread).ports;
  const { ready } = thread.loop;
  const isHeldForMessages = ready.includes(outer) && !state.context.rules.abruptExits;
  if (isHeldForMessages) state.assume('orderly-exit');
  return isHeldForMessages || (ready.includes(outerControl) && !mayBringError(state, event.code, outerControl));
}

/** A worker that fails reports its error last. Output that precedes it is not worth more runs. */
function mayBringError(state: State, code: number, control: PortId): boolean {
  if (code === 0 || !state.context.rules.abruptExits || !state.context.modelRules.abruptErrors) return false;
  return queueLength(state, control) === 1;
}

function queueLength(state: State, port: PortId): number {
  const queue = state.ports.get(port)?.queue;
  return queue === undefined ? 0 : queue.tail - queue.head;
}

/** Whether an enabled move is a worker's exit that overtakes what the worker has sent. */
export function isAbruptExit(state: State, loop: Readonly<Loop>, move: Move): boolean {
  if (move.kind !== 'exit' || loop.ready.length === 0) return false;
  const { outer, outerControl } = state.context.identity(move.subject as string).ports;
  return loop.ready.includes(outer) || loop.ready.includes(outerControl);
}

/** Carries out one of the moves that `addTasks` gave. */
export function takeTask(state: State, step: LinkedStep, thread: Thread, move: Move): Delivery {
  const loop = editLoop(thread);
  const { batch } = loop;
  loop.batch = undefined;
  switch (move.kind) {
    case 'timer':
      return takeTimer(state, step, thread, loop);
    case 'check':
      if ((step.request as RequestOf<'next'>).ending) {
        for (const waiter of state.waiters) if (waiter.slot === thread.slot) step.read(waitList(waiter));
        return CHECK_DELIVERY;
      }
      step.writes = thread.identity.inbox;
      loop.phase = 'check';
      loop.poll++;
      return CHECK_DELIVERY;
    case 'message': {
      const port = move.subject as PortId;
      if (batch !== undefined && fitsBatch(state, batch, port)) {
        loop.budget--;
        loop.batch = { port, start: batch.start, count: batch.count + 1, failed: false };
      } else {
        enterPoll(loop, 0, queueLength(state, port));
        // Node sends a worker's output a write at a time, so it makes no batches.
        const startsBatch = state.context.modelRules.drainsPorts && !isControlPort(port);
        if (startsBatch) loop.batch = { port, start: step.index, count: 1, failed: false };
      }
      const { message } = takeLetter(state, step, thread, port);
      return deliveryOf(message === undefined ? { type: 'closed', port } : { type: 'message', port, message });
    }
    case 'timeout': {
      const id = move.subject as number;
      const waiter = waiterOf(state, thread.slot, id) as Waiter;
      enterPoll(loop, 0, 0);
      dropWaiter(state, step, waiter);
      step.cause = waiter.cause;
      step.wrote(timeoutsOf(thread));
      return deliveryOf({ type: 'woken', id, result: 'timed-out' });
    }
    case 'done':
    case 'resource':
    case 'woken':
    case 'exit':
      return takeEvent(state, step, loop, move);
    case 'run':
    case 'choose':
    case 'effect':
    case 'kill':
    case 'clock':
      throw new HeddleError('internal', `a ${move.kind} move is not a task`);
  }
}

function takeEvent(state: State, step: LinkedStep, loop: Loop, move: Move): Delivery {
  let at = 0;
  while (loop.events[at].move !== move) at++;
  const { delivery, earliest, cause } = loop.events[at];
  if ((step.request as RequestOf<'next'>).only === undefined) enterPoll(loop, earliest, 0);
  loop.events = removed(loop.events, at);
  step.cause = cause;
  const { event } = delivery;
  return event.type === 'exit' && isAbruptExit(state, loop, move) ? deliveryOf({ ...event, abrupt: true }) : delivery;
}

function takeTimer(state: State, step: LinkedStep, thread: Thread, loop: Loop): Delivery {
  const { timerLists } = state.context.modelRules;
  let at = 0;
  if (loop.phase !== 'timers' || loop.timers[0].deadline > loop.phaseTime) {
    if (loop.phase !== 'check') {
      step.writes = thread.identity.inbox;
      loop.poll++;
    }
    loop.phase = 'timers';
    loop.phaseTime = state.now;
  } else if (timerLists) {
    at = Math.max(0, nextOfList(loop.timers, loop.fired?.delay, loop.phaseTime));
  }
  const timer = loop.timers[at];
  loop.timers = removed(loop.timers, at);
  if (timerLists && loop.timers.length > 1) requeueList(loop, timer.delay);
  step.cause = timer.cause;
  beginTimeUse(state, step, thread);
  loop.fired = timer;
  loop.firedAt = state.now;
  loop.firedUse = thread.timeUses;
  return timerDelivery(timer.id);
}

/** The position of the first timer of this delay that is due by `time`, or -1. */
function nextOfList(timers: readonly Timer[], delay: number | undefined, time: number): number {
  for (let at = 0; at < timers.length && timers[at].deadline <= time; at++) if (timers[at].delay === delay) return at;
  return -1;
}

/** A list whose next timer is not due goes behind the other lists with that deadline. */
function requeueList(loop: Loop, delay: number): void {
  const { timers, phaseTime } = loop;
  // No timer of the list is due later than one that is set now.
  const first = nextOfList(timers, delay, phaseTime + delay);
  if (first < 0 || timers[first].deadline <= phaseTime) return;
  const end = firstAfter(timers, timers[first].deadline);
  if (end === first + 1) return;
  const tied = timers.slice(first, end);
  const [others, own] = [tied.filter((timer) => timer.delay !== delay), tied.filter((timer) => timer.delay === delay)];
  if (others.length > 0) loop.timers = [...timers.slice(0, first), ...others, ...own, ...timers.slice(end)];
}

function enterPoll(loop: Loop, earliest: number, waiting: number): void {
  if (loop.phase === 'poll' && loop.budget > 0 && earliest <= loop.poll) {
    loop.budget--;
    return;
  }
  loop.poll = nextPoll(loop);
  loop.phase = 'poll';
  loop.budget = Math.max(BATCH_LIMIT, waiting) - 1;
}

export function clearTimer(thread: Thread, id: number): void {
  const { timers } = thread.loop;
  const at = timers.findIndex((timer) => timer.id === id);
  if (at >= 0) editLoop(thread).timers = removed(timers, at);
}

export function setTimer(state: State, step: LinkedStep, thread: Thread, request: RequestOf<'setTimer'>): void {
  const { id, delay } = request;
  const loop = editLoop(thread);
  if (id <= loop.newestTimer) clearTimer(thread, id);
  else loop.newestTimer = id;
  const repeats = request.repeats && state.context.modelRules.timerLists;
  if (!repeats) beginTimeUse(state, step, thread);
  const deadline = repeats ? nextPeriod(state, loop, delay) : state.now + delay;
  const timer = {
    id,
    deadline,
    delay,
    fake: request.fake === true,
    cause: step.index,
    use: repeats ? loop.firedUse : thread.timeUses,
  };
  offerForTimer(state, step, thread, timer);
  loop.timers = inserted(loop.timers, firstAfter(loop.timers, timer.deadline), timer);
}

/** An interval counts from when its callback began, but joins its list behind the timers that the callback set. */
function nextPeriod(state: State, { firedAt, timers }: Loop, delay: number): number {
  if (firedAt === state.now) return firedAt + delay;
  return Math.max(firedAt + delay, timers.findLast((timer) => timer.delay === delay)?.deadline ?? 0);
}

export function addEvent(thread: Thread, ready: ReadyEvent): void {
  if (thread.status !== 'ended') editLoop(thread).events = appended(thread.loop.events, ready);
}

export function dropEvent(thread: Thread, move: Move): void {
  const at = thread.loop.events.findIndex((ready) => ready.move.actor === move.actor);
  if (at >= 0) editLoop(thread).events = removed(thread.loop.events, at);
}
