import type { Blocked, Ending } from '../protocol/trace.ts';
import { CLOCK_MOVE, isStallNext, nextDeadline } from './clock.ts';
import { addTasks } from './loop.ts';
import { MOVE_KINDS, type Move } from './move.ts';
import { onlySpins } from './paced.ts';
import { isParked, JUMP_TURNS, LIVELOCK_TURNS, spins } from './spin.ts';
import type { State } from './state.ts';
import { NONE } from './step.ts';
import type { Streak, Thread } from './thread.ts';
import { waiterOf } from './waits.ts';

/** Works out what can happen next, or else how the run has ended. */
export function settle(state: State): void {
  if (state.ending === undefined && state.last !== undefined && state.last.index + 1 >= state.context.rules.maxSteps) {
    state.ending = { status: 'limit' };
  }
  state.moves = state.ending === undefined ? enabledMoves(state) : NONE;
  if (state.ending === undefined && state.moves.length === 0) state.ending = standstill(state);
}

function enabledMoves(state: State): readonly Move[] {
  const moves: Move[] = [];
  for (const thread of state.threads) if (thread.status !== 'ended') addMoves(state, thread, moves);
  for (const effect of state.effects) moves.push(effect.move);
  const deadline = nextDeadline(state);
  if (state.context.rules.paced) return pacedMoves(state, moves, deadline);
  if (moves.length === 0 && deadline > state.horizon) {
    addBoundedSpins(state, deadline === Number.POSITIVE_INFINITY ? LIVELOCK_TURNS : JUMP_TURNS, moves);
  }
  const jumps = moves.length === 0 && deadline < Number.POSITIVE_INFINITY;
  if (deadline <= state.horizon || jumps || isStallNext(state)) moves.push(CLOCK_MOVE);
  return state.context.rules.events === 'fixed' ? fixEvents(moves) : moves;
}

function pacedMoves(state: State, moves: Move[], deadline: number): readonly Move[] {
  if (deadline < Number.POSITIVE_INFINITY) moves.push(CLOCK_MOVE);
  else if (onlySpins(state, moves)) return NONE;
  return moves;
}

function addMoves(state: State, thread: Thread, moves: Move[]): void {
  const { identity, status } = thread;
  const { request } = thread.node;
  if (status === 'notified') {
    moves.push(identity.run);
  } else if (status === 'sleeping') {
    const waiter = waiterOf(state, thread.slot, undefined);
    if (waiter !== undefined && waiter.deadline <= state.now) moves.push(identity.move('timeout'));
  } else if (status === 'polling') {
    if (thread.until <= state.now) moves.push(identity.run);
  } else if (request.kind === 'next') {
    addTasks(state, thread, request.immediates, moves);
  } else if (request.kind === 'choose') {
    for (let index = 0; index < request.count; index++) moves.push(identity.move('choose', index));
  } else if (!state.context.rules.paced && isParked(state, thread)) {
    state.assume('spin');
    if (state.context.threads.mayGiveUp?.(thread.node)) state.assume('patient-spin');
  } else if (request.kind !== 'stuck') {
    moves.push(identity.run);
  }
  if (thread.doom !== undefined) moves.push(identity.move('kill'));
}

/** With nothing else to run, lets go on the parked threads whose loops turn out to end within `turns`. */
function addBoundedSpins(state: State, turns: number, moves: Move[]): void {
  for (const thread of state.threads) {
    if (thread.status !== 'running' || !isParked(state, thread) || spins(state, thread, turns)) continue;
    state.edit(thread.slot).streak = { ...(thread.streak as Streak), cycle: undefined, bounded: true };
    moves.push(thread.identity.run);
  }
}

export const isThreadMove = (move: Move): boolean => move.kind === 'run' || move.kind === 'choose';

function fixEvents(moves: readonly Move[]): readonly Move[] {
  let threadMoves = 0;
  for (const move of moves) if (isThreadMove(move)) threadMoves++;
  if (threadMoves === moves.length || moves.length === 1) return moves;
  if (threadMoves > 0) return moves.filter(isThreadMove);
  // By kind and name, since the order of the list depends on the schedule so far.
  let first = moves[0];
  for (const move of moves) {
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
