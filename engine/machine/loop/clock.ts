import { CLOCK } from '../../protocol/names.ts';
import type { RequestOf } from '../../protocol/request.ts';
import type { Move } from '../move.ts';
import { awaitOutside, isAwaited } from '../resources.ts';
import type { FineRead, State } from '../state.ts';
import type { LinkedStep } from '../step.ts';
import { firstAfter, type Thread } from '../threads/thread.ts';
import { addEvent } from './loop.ts';
import { beginTimeUse, offerForReading, startOffset, wallOffset } from './skews.ts';

// Time moves only from deadline to deadline. While there is other work it may go as far as the horizon, which holds
// that work up; when there is none it jumps, and the horizon is set `slack` ahead again. Time that passes
// with no deadline at its end is a skew (skews.ts) or work (work.ts).

export const CLOCK_MOVE: Move = { actor: CLOCK, kind: 'clock', thread: undefined, owner: -1, subject: undefined };

/** A program that never rests must still see its timers fire, so this much work counts as BUSY_MS. */
const BUSY_WORK = 10_000;
const BUSY_MS = 10;

/** A turn of the event loop takes far longer than an access. */
const TURN_WORK = 20;

/** The first deadline after now, or Infinity. */
export function nextDeadline(state: State): number {
  const { now, threads, waiters, slowWork } = state;
  let next = Number.POSITIVE_INFINITY;
  for (let slot = 0; slot < threads.length; slot++) {
    const { status, until, loop } = threads[slot];
    if ((status === 'polling' || status === 'working') && until > now) next = Math.min(next, until);
    const { timers } = loop;
    if (timers.length === 0 || status === 'ended') continue;
    const at = firstAfter(timers, now);
    if (at < timers.length) next = Math.min(next, timers[at].deadline);
  }
  for (let at = 0; at < waiters.length; at++)
    if (waiters[at].deadline > now) next = Math.min(next, waiters[at].deadline);
  for (let at = 0; at < slowWork.length; at++) next = Math.min(next, slowWork[at].deadline);
  return next;
}

/** Whether work may be held up until a deadline that lies past the horizon. If not, the slack has made a difference. */
export function mayPassHorizon(state: State, deadline: number): boolean {
  if (deadline === Number.POSITIVE_INFINITY) return false;
  for (let slot = 0; slot < state.threads.length; slot++) {
    const { status, loop } = state.threads[slot];
    const at = firstAfter(loop.timers, state.now);
    if (status === 'ended' || at === loop.timers.length) continue;
    if (loop.timers[at].fake && loop.timers[at].deadline === deadline) return true;
  }
  state.context.metHorizon = true;
  return false;
}

/** Short of the horizon, so that a limit which equals the slack is kept. */
const endOfStall = (state: State): number => state.horizon - 1;

export const slackLeft = (state: State): number => Math.max(0, endOfStall(state) - state.now);

function setTime(state: State, now: number): void {
  state.now = now;
  const { threads, slowWork } = state;
  for (let slot = 0; slot < threads.length; slot++) {
    if (threads[slot].status !== 'working' || threads[slot].until > now) continue;
    const thread = state.edit(slot);
    thread.status = 'running';
    thread.time = now;
    thread.clockReads = 0;
  }
  if (slowWork.length === 0) return;
  for (const { slot, deadline, ready } of slowWork) if (deadline <= now) addEvent(state.edit(slot), ready);
  state.slowWork = slowWork.filter(({ deadline }) => deadline > now);
}

/** Moves time on while there is work to do. */
export function holdUp(state: State, until: number): void {
  state.heldMs += until - state.now;
  state.margin = Math.max(state.margin, state.heldMs);
  setTime(state, until);
}

/** Under rules that have stalls: whether a thread whose next request reads the clock could be held up first. One that is busy waiting moves time itself. */
export function mayStall(state: State, thread: Thread): boolean {
  if (
    !state.context.modelRules.stalls ||
    !state.context.exploresTime ||
    state.stalled ||
    state.now >= endOfStall(state)
  )
    return false;
  return thread.hasReadClock && !thread.streak?.repeats && !thread.streak?.polls;
}

/** Whether the clock can move, although no deadline is within the slack. */
export function isStallNext(state: State): boolean {
  const { threads } = state;
  if (!state.context.modelRules.stalls) return false;
  for (let slot = 0; slot < threads.length; slot++) {
    const thread = threads[slot];
    const reads = thread.hasReadClock && thread.status === 'running' && thread.node.kind === 'clock';
    if (reads && mayStall(state, thread)) return nextDeadline(state) > state.horizon;
  }
  return false;
}

/** How far the fine clock gains on the other when its reader, or the time, has changed. */
const FINE_STEP_MS = 0.001;

const FINE_CLOCK: readonly string[] = ['clock:fine'];

function nextFineRead({ fineRead, now }: State, slot: number): FineRead {
  if (fineRead?.slot === slot && fineRead.time === now) return fineRead;
  return { slot, time: now, changes: (fineRead?.changes ?? 0) + 1 };
}

/** What the thread in `slot` would be told. */
export function clockReading(state: State, slot: number, { fine, origin }: RequestOf<'clock'>): number {
  if (origin) return startOffset(state);
  return state.now + (fine ? FINE_STEP_MS * nextFineRead(state, slot).changes : wallOffset(state));
}

export function glance(state: State, grain: number): number {
  state.hasStamped = true;
  return grain * Math.floor((state.now + wallOffset(state)) / grain);
}

/** How much too little an early reading shows. */
const EARLY_MS = { fine: 0.5, coarse: 1 };

export function readClock(state: State, step: LinkedStep, thread: Thread, request: RequestOf<'clock'>): number {
  const isEarly = beginTimeUse(state, step, thread);
  offerForReading(state, step, thread, !request.fine);
  if (request.again === undefined || thread.clockReads === 0) thread.clockReads++;
  thread.hasReadClock = true;
  state.lastReading = state.now;
  if (request.fine) {
    state.fineRead = nextFineRead(state, thread.slot);
    // Fine readings tell which of two threads came first.
    step.writes = FINE_CLOCK;
  }
  const reading = clockReading(state, thread.slot, request);
  return isEarly && !request.origin ? reading - EARLY_MS[request.fine ? 'fine' : 'coarse'] : reading;
}

export function moveClock(state: State): LinkedStep {
  const jumps = state.moves.length === 1;
  const stalls = isStallNext(state);
  state.stalled ||= stalls;
  let time = stalls ? endOfStall(state) : nextDeadline(state);
  const step = state.append(CLOCK, true, undefined, undefined);
  if (!jumps) holdUp(state, time);
  else {
    // Virtual time must not run past a real wait.
    const waitedMs = isAwaited(state) ? awaitOutside(state, step, time - state.now) : undefined;
    if (waitedMs !== undefined) time = Math.min(time, state.now + waitedMs);
    if (time < Number.POSITIVE_INFINITY) setTime(state, time);
    state.heldMs = 0;
    state.horizon = state.now + state.context.rules.slack;
    state.work = 0;
  }
  step.time = state.now;
  step.type = 'clock';
  step.global = true;
  return step;
}

export function countWork(state: State, step: LinkedStep): void {
  state.work += step.event === undefined ? 1 : TURN_WORK;
  if (state.work < BUSY_WORK) return;
  state.work = 0;
  const deadline = nextDeadline(state);
  if (deadline === Number.POSITIVE_INFINITY) return;
  setTime(state, deadline <= state.horizon ? deadline : Math.min(deadline, state.now + BUSY_MS));
  state.assume('busy-time');
  step.global = true;
}
