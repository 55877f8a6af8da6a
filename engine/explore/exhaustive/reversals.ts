import type { Machine } from '../../machine/machine.ts';
import { type Move, roleOf } from '../../machine/move.ts';
import type { Polled } from '../../machine/threads/spin.ts';
import { overlap, type Step } from '../../protocol/trace.ts';
import type { Simulator } from '../simulation/simulator.ts';
import { conflict, type Footprint, type Footprints, isForeseeable, madeBefore } from './footprint.ts';
import type { Fork } from './fork.ts';
import type { Order } from './order.ts';
import type { Returns } from './returns.ts';

// For each move of a finished run, take the later moves that do not depend on it, and then one that conflicts with it:
// that is how another class of runs begins. Between plain memory accesses this can be read off the run. Anything else
// may enable or disable other moves, or act differently in the other order, so the machine is asked: a *probe* makes
// the independent moves, and then tries whatever is enabled.

/** Wakeup trees store whole sequences. For longer ones than this, a fork is loosened instead. */
const LONGEST_GUIDE = 1000;

export class Reversals {
  /** Depths, two for each race. */
  readonly #races: number[] = [];
  readonly #probes: number[] = [];

  constructor(
    readonly simulator: Simulator,
    readonly footprints: Footprints,
    readonly order: Order,
    readonly forks: readonly Fork[],
    readonly returns: Returns,
  ) {}

  /**
   * Lists the races to reverse and the moves to probe. The moves from depth `fresh` on are new: what involves only older
   * ones was done after an earlier run.
   */
  find(fresh: number, spins: boolean): void {
    const { entries } = this.order;
    const { machine } = this.simulator;
    const fixed = machine.rules.events === 'fixed';
    const probes = this.#probes;
    const races = this.#races;
    for (let depth = this.order.firstUnordered(fresh); depth < entries.length; depth++) {
      const { footprint, rivals } = entries[depth];
      if (mayDisable(footprint, fixed, spins) && this.#isOpen(depth, fresh)) probes.push(depth);
      for (let at = 0; at < rivals.length; at++) {
        const rival = rivals[at];
        if (this.forks[rival].moves.length === 1 || (depth < fresh && !this.#isOpen(rival, fresh))) continue;
        if (isForeseeable(footprint, entries[rival].footprint)) races.push(rival, depth);
        else if (probes.lastIndexOf(rival) < 0) probes.push(rival);
      }
    }
  }

  get done(): boolean {
    return this.#races.length === 0 && this.#probes.length === 0;
  }

  /** Does some of the work that `find` left. A long run has much, so it is done a little at a time. */
  proceed(): void {
    const depth = this.#probes.pop();
    if (depth !== undefined) {
      if (!this.#probe(depth)) this.#tryAll(depth);
      return;
    }
    const races = this.#races;
    for (let count = 0; count < 16 && races.length > 0; count++) {
      const later = races.pop() as number;
      this.#reverse(races.pop() as number, later);
    }
  }

  /** Whether the fork at `depth` has a choice, and its move is new or independent of a new one. */
  #isOpen(depth: number, fresh: number): boolean {
    if (this.forks[depth].moves.length === 1) return false;
    if (depth >= fresh) return true;
    const { entries } = this.order;
    for (let later = fresh; later < entries.length && entries[later].floor < depth; later++) {
      if (!this.order.precedes(depth, later)) return true;
    }
    return false;
  }

  /** The later moves that do not depend on the one at `depth`. */
  #independentOf(depth: number): Footprint[] {
    const { entries } = this.order;
    const sequence: Footprint[] = [];
    let later = depth + 1;
    for (; later < entries.length && entries[later].floor < depth; later++) {
      if (!this.order.precedes(depth, later)) sequence.push(entries[later].footprint);
    }
    this.simulator.effort += (later - depth) >> 3;
    return sequence;
  }

  #reverse(depth: number, later: number): void {
    const footprint = madeBefore(this.order.entries[later].footprint, this.order.entries[depth].footprint);
    this.#add(depth, this.#independentOf(depth), footprint, this.order.depthOfStep(footprint.step.cause));
  }

  /** Returns false if the independent moves cannot be made, or take away a move that this one may take away too. */
  #probe(depth: number): boolean {
    const { machine } = this.simulator;
    const own = this.order.entries[depth].footprint;
    const sequence = this.#independentOf(depth);
    // All of them conflict, and to try one would cost a rerun of their thread.
    if (sequence.length === 0 && areTasksOfOneThread(this.forks[depth].moves)) return false;
    const starts: number[] = [];
    this.returns.goTo(depth);
    for (const { move } of sequence) {
      const before = machine.moves;
      if (!before.includes(move)) return false;
      starts.push(machine.length);
      machine.make(move);
      const after = machine.moves;
      for (let at = 0; at < before.length; at++) {
        const other = before[at];
        const isStill = other === after[at] || (at > 0 && other === after[at - 1]) || after.includes(other);
        if (other !== move && !isStill && mayBeDisabled(other, own, machine)) return false;
      }
    }
    const { moves } = machine;
    this.simulator.effort += sequence.length + moves.length;
    const snapshot = machine.snapshot();
    for (const move of moves) {
      if (move === own.move) continue;
      machine.restore(snapshot);
      const footprint = this.footprints.make(move, depth);
      if (!conflict(own, footprint)) continue;
      const cause = starts.findLastIndex((start) => start <= footprint.step.cause);
      this.#add(depth, sequence.slice(), footprint, cause < 0 ? -1 : sequence[cause].depth);
    }
    return true;
  }

  #tryAll(depth: number): void {
    const fork = this.forks[depth];
    const own = this.order.entries[depth].footprint.move;
    for (const move of fork.moves) if (move !== own) fork.wish([move]);
  }

  /** Has the fork at `depth` try `sequence` and then `last`, which the move at depth `cause` enabled. */
  #add(depth: number, sequence: Footprint[], last: Footprint, cause: number): void {
    const fork = this.forks[depth];
    if (fork.pending === undefined && sequence.length <= LONGEST_GUIDE) {
      sequence.push(last);
      fork.guide(sequence);
      return;
    }
    const { order } = this;
    const isFirst = (footprint: Footprint): boolean => order.entries[footprint.depth].follows.every((at) => at < depth);
    const needed = sequence.findLast((footprint) => footprint.depth === cause || conflict(footprint, last));
    const firsts = sequence.filter(isFirst);
    const leadsThere = (first: Footprint): boolean =>
      first === needed || order.precedes(first.depth, needed?.depth ?? 0);
    const best =
      needed === undefined
        ? last
        : (firsts.find((first) => first.depth <= needed.depth && leadsThere(first)) ?? firsts[0]);
    fork.wish([best, ...firsts.filter((first) => first !== best)].map((footprint) => footprint.move));
  }
}

/** Whether each move is the clock's or takes a task of one thread, and there is a resource's event among them. */
function areTasksOfOneThread(moves: readonly Move[]): boolean {
  const thread = moves.find(({ kind }) => kind === 'resource')?.thread;
  const belongs = (move: Move): boolean =>
    move.kind === 'clock' || (move.thread === thread && roleOf(move.kind) === 'own');
  return thread !== undefined && moves.every(belongs);
}

/** Whether making the move could take another away. Only a `run` is ever known not to. */
function mayDisable(footprint: Footprint, fixed: boolean, spins: boolean): boolean {
  if (footprint.global || footprint.move.kind !== 'run') return true;
  return (!fixed && !footprint.plain) || (spins && mayPark(footprint));
}

const mayPark = ({ touches }: Footprint): boolean => touches.some(({ writes, place }) => writes && place.polled);

function isPolledBy(polled: Polled | undefined, { access, writes }: Step): boolean {
  if (polled === undefined) return false;
  if (access?.writes && polled.memory.some((stretch) => overlap(stretch, access))) return true;
  return polled.names.some((name) => writes.includes(name));
}

/** Whether `by` could take `move` away. A batch of messages never does: it is settled by its thread's own past. */
function mayBeDisabled(move: Move, by: Footprint, machine: Machine): boolean {
  if (move === by.move) return true;
  if (move.kind === 'effect') return false;
  if (move.thread === by.move.thread && by.thread !== undefined) return true;
  switch (move.kind) {
    case 'clock':
      return !by.plain;
    case 'timer':
      return by.step.reads.includes(`inbox:${move.thread}`);
    case 'check':
      // That of an ending thread gives way to a wake.
      return by.step.reads.includes(`inbox:${move.thread}`) || by.step.request?.kind === 'notify';
    case 'timeout':
      return by.step.request?.kind === 'notify';
    case 'run':
      return mayPark(by) && isPolledBy(machine.polled(move.actor), by.step);
    case 'choose':
    case 'kill':
    case 'done':
    case 'resource':
    case 'woken':
    case 'message':
    case 'exit':
      return false;
  }
}
