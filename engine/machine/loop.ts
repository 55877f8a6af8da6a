import type { PortId } from '../protocol/names.ts';
import type { LoopEvent, RequestOf } from '../protocol/request.ts';
import type { Move } from './move.ts';
import { firstLetter, takeLetter } from './ports.ts';
import type { State, Waiter } from './state.ts';
import type { LinkedStep } from './step.ts';
import { firstAfter, type Loop, nextPoll, type ReadyEvent, type Thread, withLoop } from './thread.ts';
import { dropWaiter, timeoutsOf, waiterOf } from './waits.ts';

// Node's event loop goes round timers, poll (I/O and messages) and check (immediates). A phase with nothing to do is
// passed without a step, so these rules say which tasks can be reached from the phase of the last one.

/** Node takes at least this many messages in one poll phase before it lets the loop go on. */
const POLL_BUDGET = 1000;

/** Adds the tasks that an idle thread could take next. */
export function addTasks(state: State, thread: Thread, immediates: boolean, moves: Move[]): void {
  const { loop, identity } = thread;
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
  for (const port of loop.ready) {
    moves.push(identity.move('message', port));
    heldInPoll ||= (firstLetter(state, port)?.due ?? 0) <= loop.poll;
  }
  const reachesNextPoll = !immediates && !overdue;
  for (const ready of loop.events) {
    const isInTurn = !awaitsMessages(state, thread, ready) && !awaitsLane(thread, ready);
    if ((ready.earliest <= loop.poll || reachesNextPoll) && isInTurn) moves.push(ready.move);
  }
  let first: Waiter | undefined;
  for (const waiter of state.waiters) {
    const isDue = waiter.slot === thread.slot && waiter.id !== undefined && waiter.deadline <= state.now;
    if (isDue && (first === undefined || waiter.deadline < first.deadline)) first = waiter;
  }
  if (first !== undefined) moves.push(identity.move('timeout', first.id));
  const reachesTimers = loop.phase === 'check' || (!immediates && !heldInPoll);
  if (!timerIsNext && deadline <= state.now && reachesTimers) moves.push(identity.timer);
  if (immediates && !heldInPoll) moves.push(identity.check);
}

/**
 * Node reads the clock for each timer that is set, so of two that are due together here, the second may really be a
 * millisecond later and fall into the next turn of the loop. A run that is meant to be ordinary leaves that out.
 */
function mayMissPhase(state: State, loop: Loop, deadline: number): boolean {
  const { events, paced } = state.context.rules;
  return loop.phase === 'timers' && deadline === loop.phaseTime && events === 'explore' && !paced;
}

function awaitsLane({ loop }: Thread, ready: ReadyEvent): boolean {
  const { lanes } = ready;
  return (
    lanes !== undefined && loop.events.find((other) => other.lanes?.some((lane) => lanes.includes(lane))) !== ready
  );
}

/** A worker's messages come before its `exit`. */
function awaitsMessages(state: State, thread: Thread, { event }: ReadyEvent): boolean {
  if (event.type !== 'exit' || thread.loop.ready.length === 0) return false;
  const { outer, outerControl } = state.context.identity(event.thread).ports;
  const { ready } = thread.loop;
  const isHeldForMessages = ready.includes(outer) && !state.context.rules.abruptExits;
  if (isHeldForMessages) state.assume('orderly-exit');
  return isHeldForMessages || ready.includes(outerControl);
}

/** Carries out one of the moves that `addTasks` gave. */
export function takeTask(state: State, step: LinkedStep, thread: Thread, move: Move): LoopEvent {
  switch (move.kind) {
    case 'timer':
      return takeTimer(state, step, thread);
    case 'check':
      step.writes = thread.identity.inbox;
      thread.loop = withLoop(thread.loop, { phase: 'check', poll: thread.loop.poll + 1 });
      return { type: 'check' };
    case 'message': {
      const port = move.subject as PortId;
      const queue = state.ports.get(port)?.queue;
      enterPoll(thread, 0, queue === undefined ? 0 : queue.tail - queue.head);
      const { message } = takeLetter(state, step, thread, port);
      return message === undefined ? { type: 'closed', port } : { type: 'message', port, message };
    }
    case 'timeout': {
      const id = move.subject as number;
      const waiter = waiterOf(state, thread.slot, id) as Waiter;
      enterPoll(thread, 0, 0);
      dropWaiter(state, step, waiter);
      step.cause = waiter.cause;
      step.wrote(timeoutsOf(thread));
      return { type: 'woken', id, result: 'timed-out' };
    }
    default: {
      const ready = thread.loop.events.find((other) => other.move === move) as ReadyEvent;
      enterPoll(thread, ready.earliest, 0);
      thread.loop = withLoop(thread.loop, { events: thread.loop.events.filter((other) => other !== ready) });
      step.cause = ready.cause;
      const { event } = ready;
      const isAbrupt =
        event.type === 'exit' && thread.loop.ready.includes(state.context.identity(event.thread).ports.outer);
      return isAbrupt ? { ...event, abrupt: true } : event;
    }
  }
}

function takeTimer(state: State, step: LinkedStep, thread: Thread): LoopEvent {
  const { loop } = thread;
  const timer = loop.timers[0];
  const timers = loop.timers.slice(1);
  step.cause = timer.cause;
  if (loop.phase === 'timers' && timer.deadline <= loop.phaseTime) {
    thread.loop = withLoop(loop, { timers });
  } else {
    const passesPoll = loop.phase !== 'check';
    if (passesPoll) step.writes = thread.identity.inbox;
    thread.loop = withLoop(loop, {
      timers,
      phase: 'timers',
      phaseTime: state.now,
      poll: loop.poll + Number(passesPoll),
    });
  }
  return { type: 'timer', id: timer.id };
}

function enterPoll(thread: Thread, earliest: number, waiting: number): void {
  const { loop } = thread;
  const goesOn = loop.phase === 'poll' && loop.budget > 0 && earliest <= loop.poll;
  thread.loop = goesOn
    ? withLoop(loop, { budget: loop.budget - 1 })
    : withLoop(loop, { phase: 'poll', poll: nextPoll(loop), budget: Math.max(POLL_BUDGET, waiting) - 1 });
}

export function clearTimer(thread: Thread, id: number): void {
  const { timers } = thread.loop;
  const at = timers.findIndex((timer) => timer.id === id);
  if (at >= 0) thread.loop = withLoop(thread.loop, { timers: timers.toSpliced(at, 1) });
}

export function setTimer(state: State, step: LinkedStep, thread: Thread, { id, delay }: RequestOf<'setTimer'>): void {
  if (id <= thread.loop.newestTimer) clearTimer(thread, id);
  const { timers, newestTimer } = thread.loop;
  const timer = { id, deadline: state.now + delay, cause: step.index };
  thread.loop = withLoop(thread.loop, {
    timers: timers.toSpliced(firstAfter(timers, timer.deadline), 0, timer),
    newestTimer: Math.max(id, newestTimer),
  });
}

export function addEvent(thread: Thread, ready: ReadyEvent): void {
  if (thread.status !== 'ended') thread.loop = withLoop(thread.loop, { events: [...thread.loop.events, ready] });
}
