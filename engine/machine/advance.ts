import type { Answer, RequestOf } from '../protocol/request.ts';
import type { ThreadNode } from '../protocol/threads.ts';
import { countWork, mayStall, moveClock } from './loop/clock.ts';
import { isSignal } from './loop/delivery.ts';
import { takeTask } from './loop/loop.ts';
import { TICKS_PER_MS, workSince } from './loop/work.ts';
import { dropWaiter, waiterOf } from './memory/waits.ts';
import type { Move, OwnMoveKind } from './move.ts';
import { carryOut } from './requests.ts';
import { takeEffect, takeSignal } from './resources.ts';
import type { State, Waiter } from './state.ts';
import type { LinkedStep } from './step.ts';
import { kill } from './threads/life.ts';
import { followStreak, leaveCycle, PARK_TURNS, readsClock, spins, watchNames } from './threads/spin.ts';
import type { Thread } from './threads/thread.ts';

/** A thread that makes nothing but local requests still gives up its turn after this many. */
const LOCAL_RUN = 10_000;

/** Reading the clock this often without seeing it move is busy waiting. */
const CLOCK_READS = 64;

const LONGEST_POLL_MS = 20;

/** Makes one enabled move, and returns its first step. */
export function advance(state: State, move: Move): LinkedStep {
  switch (move.kind) {
    case 'clock':
      return moveClock(state);
    case 'effect':
      return takeEffect(state, move);
    case 'kill':
      return kill(state, move);
    default:
      move.kind satisfies OwnMoveKind;
      return moveThread(state, move);
  }
}

function moveThread(state: State, move: Move): LinkedStep {
  const thread = state.edit(state.slotFor(move));
  if (thread.time !== state.now) thread.clockReads = 0;
  thread.time = state.now;
  const { pacing } = state.context;
  const step = state.append(move.actor, true, move.thread, thread.node.request);
  step.cause = thread.cause;
  thread.cause = -1;
  const { streak } = thread;
  if (streak?.cycle !== undefined) leaveCycle(state, step, thread, streak);
  step.answer = answerMove(state, step, thread, move);
  if (streak?.cycle !== undefined) watchNames(step, streak);
  if (thread.status === 'running') {
    const isTimed = thread.node.kind === 'clock';
    hand(state, step, thread);
    if (pacing.joinsLocalRequests && thread.node.isLocal) runLocals(state, step, thread, move, isTimed);
  }
  if (!pacing.scheduleMovesClock) countWork(state, step);
  return step;
}

function answerMove(state: State, step: LinkedStep, thread: Thread, move: Move): Answer {
  const { status } = thread;
  const { kind, request } = thread.node;
  thread.status = 'running';
  if (status === 'notified' || status === 'sleeping') {
    step.type = 'wake';
    if (status === 'notified') return 'ok';
    dropWaiter(state, step, waiterOf(state, thread.slot, undefined) as Waiter);
    return 'timed-out';
  }
  if (kind === 'next') {
    const taken = takeTask(state, step, thread, move);
    const { event, text } = isSignal(taken) ? takeSignal(state, step, thread, taken) : taken;
    step.event = event;
    return text;
  }
  if (kind === 'choose') return move.subject as number;
  if (kind === 'clock' && status === 'running' && !state.context.pacing.triesLoopsAhead) {
    // The thread's loop cannot be tried ahead, so only its count of reads shows that it is busy waiting.
    thread.streak = undefined;
    if (startPolling(state, thread)) {
      step.type = 'sleep';
      return null;
    }
  }
  const answer = carryOut(state, step, thread, request);
  if (kind !== 'wait' || answer !== 'pending') return answer;
  step.type = 'sleep';
  thread.status = 'sleeping';
  thread.streak = undefined;
  return null;
}

/** Hands a step's answer to its thread, which moves on to its next request. */
function hand(state: State, step: LinkedStep, thread: Thread): void {
  const { node } = thread;
  thread.node = state.context.threads.next(node, node.needsAnswer ? step.answer : null, state);
  followStreak(thread, step, node.kind);
  if (node.kind === 'work' || thread.node.ticks - node.ticks >= TICKS_PER_MS) startWork(state, step, thread, node);
}

function startWork(state: State, step: LinkedStep, thread: Thread, from: ThreadNode): void {
  const ms = workSince(state, thread, from);
  if (ms === 0) return;
  thread.status = 'working';
  thread.until = state.now + ms;
  // It can change what the clock may do next.
  step.global = true;
}

/** Carries out the requests that belong to the move that `first` began. A stall comes only before its first use of time. */
function runLocals(state: State, first: LinkedStep, thread: Thread, move: Move, hasUsedTime: boolean): void {
  let usedTime = hasUsedTime;
  for (let count = 0; count < LOCAL_RUN; count++) {
    const { kind, request, isLocal } = thread.node;
    if (!isLocal || thread.status !== 'running') return;
    if (kind === 'clock' && (startPolling(state, thread) || (!usedTime && mayStall(state, thread)))) return;
    usedTime ||= kind === 'clock' || kind === 'setTimer';
    const step = state.append(move.actor, false, move.thread, request);
    step.answer = carryOut(state, step, thread, request);
    hand(state, step, thread);
    first.global ||= step.global;
  }
}

/** If the thread is busy waiting on the clock, holds it until time has moved. */
function startPolling(state: State, thread: Thread): boolean {
  const { poll: declared, again } = thread.node.request as RequestOf<'clock'>;
  if (again !== undefined) return false;
  const { streak } = thread;
  const looping =
    streak !== undefined &&
    ((streak.polls > 0 && thread.clockReads > 0) ||
      (streak.cycle !== undefined && readsClock(streak.cycle) && spins(state, thread, PARK_TURNS)));
  if (!looping && !declared && thread.clockReads < CLOCK_READS) return false;
  // A loop that only waits can take longer and longer strides, so that a long wait is not a long run.
  const stride = looping ? Math.min(LONGEST_POLL_MS, 1 + Math.floor(streak.polls / 8)) : 1;
  if (looping) thread.streak = { ...streak, polls: streak.polls + 1 };
  thread.status = 'polling';
  thread.until = state.now + stride;
  state.assume('busy-time');
  return true;
}
