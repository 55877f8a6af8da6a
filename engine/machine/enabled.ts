import type { RequestOf } from '../protocol/request.ts';
import type { Blocked, Ending } from '../protocol/trace.ts';
import { NONE } from './collections/lists.ts';
import { CLOCK_MOVE, isStallNext, mayPassHorizon, nextDeadline } from './loop/clock.ts';
import { addAwaited, addLastWakes, addTasks } from './loop/loop.ts';
import { waiterOf } from './memory/waits.ts';
import { MOVE_KINDS, type Move, type MoveList } from './move.ts';
import { isAwaited } from './resources.ts';
import type { State } from './state.ts';
import type { LinkedStep } from './step.ts';
import { onlySpins } from './threads/paced-spin.ts';
import { isParked, JUMP_TURNS, LIVELOCK_TURNS, spins } from './threads/spin.ts';
import type { Streak, Thread } from './threads/thread.ts';

/** Works out what can happen next, or else how the run has ended. */
export function settle(state: State): void {
  if (state.ending === undefined && state.last !== undefined && state.last.index + 1 >= state.context.rules.maxSteps) {
    state.ending = { status: 'limit' };
  }
  state.moves = state.ending === undefined ? enabledMoves(state) : NONE;
  if (state.ending === undefined && state.moves.length === 0) state.ending = standstill(state);
}

/**
 * Whether the latest move, which `step` began, has left the enabled moves as they were: it only accessed memory,
 * on which no move depends, and its thread goes straight on to another request. Most steps do.
 */
export function keepsMoves(state: State, move: Move, step: LinkedStep): boolean {
  if (step.access === undefined || state.hasLoops || step !== state.last || step.global) return false;
  const thread = state.threads[state.slotFor(move)];
  if (step.writes.length > 0 || thread.streak?.cycle !== undefined) return false;
  const { kind } = thread.node;
  const goesOn = kind !== 'next' && kind !== 'choose' && kind !== 'clock' && kind !== 'stuck';
  return goesOn && step.index + 1 < state.context.rules.maxSteps;
}

function enabledMoves(state: State): readonly Move[] {
  const { threads } = state;
  const { scheduleMovesClock } = state.context.pacing;
  const isFixed = state.context.rules.events === 'fixed' && !scheduleMovesClock;
  state.hasLoops = false;
  const moves = state.context.gathered;
  moves.length = 0;
  for (let slot = 0; slot < threads.length; slot++) {
    const thread = threads[slot];
    if (thread.status === 'ended') continue;
    if (thread.streak?.cycle !== undefined) state.hasLoops = true;
    addThreadMoves(state, thread, moves);
    if (!isFixed) addEventMoves(state, thread, moves);
  }
  if (isFixed) {
    if (moves.length > 0) return moves.toArray();
    for (let slot = 0; slot < threads.length; slot++) {
      if (threads[slot].status !== 'ended') addEventMoves(state, threads[slot], moves);
    }
  }
  if (state.effects.length > 0) addEffects(state, moves);
  const deadline = nextDeadline(state);
  if (scheduleMovesClock) return pacedMoves(state, moves, deadline);
  if (moves.length === 0 && deadline > state.horizon) {
    addBoundedSpins(state, deadline === Number.POSITIVE_INFINITY ? LIVELOCK_TURNS : JUMP_TURNS, moves);
  }
  const jumps = moves.length === 0 && (deadline < Number.POSITIVE_INFINITY || isAwaited(state));
  if (deadline <= state.horizon || jumps || (!isFixed && (isStallNext(state) || mayPassHorizon(state, deadline))))
    moves.push(CLOCK_MOVE);
  return isFixed ? fixEvents(moves.toArray()) : moves.toArray();
}

/** Of the calls in one queue, only the first can take effect. */
function addEffects({ effects }: State, moves: MoveList): void {
  let queues: Set<string> | undefined;
  for (let at = 0; at < effects.length; at++) {
    const { move, isQueued } = effects[at];
    if (isQueued) {
      queues ??= new Set();
      if (queues.has(move.actor)) continue;
      queues.add(move.actor);
    }
    moves.push(move);
  }
}

function pacedMoves(state: State, gathered: MoveList, deadline: number): readonly Move[] {
  const hasDeadline = deadline < Number.POSITIVE_INFINITY || (gathered.length === 0 && isAwaited(state));
  if (hasDeadline) gathered.push(CLOCK_MOVE);
  const moves = gathered.toArray();
  return !hasDeadline && onlySpins(state, moves) ? NONE : moves;
}

/** Adds the ways in which the thread can go on with its code. */
function addThreadMoves(state: State, thread: Thread, moves: MoveList): void {
  const { identity, status } = thread;
  if (status !== 'running') {
    if (status === 'notified' || (status === 'polling' && thread.until <= state.now)) moves.push(identity.run);
    return;
  }
  const { kind, request } = thread.node;
  if (kind === 'next') return;
  if (kind === 'choose') {
    const { count } = request as RequestOf<'choose'>;
    for (let index = 0; index < count; index++) moves.push(identity.move('choose', index));
  } else if (state.context.pacing.triesLoopsAhead && isParked(state, thread)) {
    state.assume('spin');
    if (state.context.threads.mayGiveUp?.(thread.node)) state.assume('patient-spin');
  } else if (kind !== 'stuck') {
    moves.push(identity.run);
  }
}

/** Adds what can happen to the thread from outside: a task, a timeout, its termination. */
function addEventMoves(state: State, thread: Thread, moves: MoveList): void {
  const { identity, status } = thread;
  const { kind, request } = thread.node;
  if (status === 'sleeping') {
    const waiter = waiterOf(state, thread.slot, undefined);
    if (waiter !== undefined && waiter.deadline <= state.now) moves.push(identity.move('timeout'));
  } else if (status === 'running' && kind === 'next') {
    const { immediates, ending, only } = request as RequestOf<'next'>;
    if (ending) addLastWakes(thread, moves);
    else if (only !== undefined) addAwaited(thread, only, moves);
    else addTasks(state, thread, immediates, moves);
  }
  if (thread.termination !== undefined) moves.push(identity.move('kill'));
}

/** With nothing else to run, lets go on the parked threads whose loops turn out to end within `turns`. */
function addBoundedSpins(state: State, turns: number, moves: MoveList): void {
  for (const thread of state.threads) {
    if (thread.status !== 'running' || !isParked(state, thread) || spins(state, thread, turns)) continue;
    state.edit(thread.slot).streak = { ...(thread.streak as Streak), cycle: undefined, bounded: true };
    moves.push(thread.identity.run);
  }
}

export const isThreadMove = (move: Move): boolean => move.kind === 'run' || move.kind === 'choose';

/** With no thread able to move, but perhaps for a loop that has just been let go on, only one event is offered. */
function fixEvents(moves: readonly Move[]): readonly Move[] {
  if (moves.length <= 1 || moves[0].kind === 'run') return moves;
  // By kind and name, since the order of the list depends on the schedule so far.
  let first = moves[0];
  for (let at = 1; at < moves.length; at++) {
    const move = moves[at];
    const order = move.kind === first.kind ? 0 : MOVE_KINDS.indexOf(move.kind) - MOVE_KINDS.indexOf(first.kind);
    const byName = move.actor.length - first.actor.length || (move.actor < first.actor ? -1 : 1);
    if ((order || byName) < 0) first = move;
  }
  return [first];
}

/** What keeps a thread from moving. Only true of a live thread with no enabled move. */
export function blockedOn(thread: Thread): Blocked {
  const { request } = thread.node;
  const on =
    thread.status === 'sleeping'
      ? 'wait'
      : request.kind === 'next'
        ? 'events'
        : request.kind === 'stuck'
          ? 'loop'
          : 'spin';
  return { thread: thread.identity.name, on, request };
}

function standstill(state: State): Ending {
  const blocked = state.threads.filter((thread) => thread.status !== 'ended').map(blockedOn);
  const busy = blocked.some(({ on }) => on === 'spin' || on === 'loop');
  return { status: busy ? 'livelock' : 'deadlock', blocked };
}
