import { appended } from '../../machine/collections/lists.ts';
import { isThreadMove } from '../../machine/enabled.ts';
import type { Move } from '../../machine/move.ts';
import { HeddleError } from '../../protocol/error.ts';
import { mix } from '../../protocol/hash.ts';
import type { Actor } from '../../protocol/names.ts';
import { PAUSE_MOVES } from '../simulation/fair.ts';
import type { Root } from '../simulation/run.ts';
import type { Simulator } from '../simulation/simulator.ts';
import { SkewQueue } from '../simulation/skew-queue.ts';
import type { Work } from '../strategy.ts';
import { conflict, type Footprint, Footprints } from './footprint.ts';
import { Fork } from './fork.ts';
import { Order } from './order.ts';
import type { Prover } from './prover.ts';
import { Returns } from './returns.ts';
import { Reversals } from './reversals.ts';
import type { Remainder, Subtree, Turn, Wish } from './subtree.ts';
import type { Branch } from './wakeup.ts';

const AWAKE: readonly Footprint[] = [];

/** The sleepers that `made` does not wake. Nearly always that is all or none. */
function stillAsleep(sleep: readonly Footprint[], made: Footprint): readonly Footprint[] {
  let woken = 0;
  for (let at = 0; at < sleep.length; at++) if (conflict(sleep[at], made)) woken++;
  if (woken === sleep.length) return AWAKE;
  return woken === 0 ? sleep : sleep.filter((sleeper) => !conflict(sleeper, made));
}

/** Optimal dynamic partial-order reduction (Abdulla et al. 2014): one run for each class of equivalent runs. */
export class ExhaustiveStrategy implements Prover {
  /** How many runs were begun and then found to be covered elsewhere. They are not simulations. */
  wasted = 0;
  readonly #footprints: Footprints;
  readonly #order = new Order();
  /** The fork before each move of the order, and one more while a move is being picked. */
  readonly #forks: Fork[] = [];
  readonly #returns: Returns;
  readonly #reversals: Reversals;
  #subtrees: Subtree[] = [];
  #subtree: Subtree | undefined;
  #wishes: Wish[] = [];
  readonly #skews = new SkewQueue();
  /** Until it has shared its work, it takes up the skews that its runs offer. After that a Frontier hands them out. */
  #isAlone = true;
  /** The move to make at the last fork, and the wakeup tree below it. */
  #next: Move | undefined;
  #below: Branch[] = [];

  constructor(readonly simulator: Simulator) {
    this.#footprints = new Footprints(simulator.machine);
    this.#returns = new Returns(simulator.machine, this.#order, this.#forks);
    this.#reversals = new Reversals(simulator, this.#footprints, this.#order, this.#forks, this.#returns);
  }

  get idle(): boolean {
    return this.#subtree === undefined && this.#subtrees.length === 0;
  }

  /** As if each branch that is left were as large as all that lies below its fork. */
  estimate(): number {
    const left = this.#forks.reduce((runs, fork) => runs * (1 + (fork.pending ?? fork.wakeup).length), 1);
    return left * (1 + this.#skews.size);
  }

  assign(subtrees: readonly Subtree[]): void {
    this.#subtrees.push(...subtrees.toReversed());
    if (subtrees.some(({ skews, path }) => skews !== undefined || path.length > 0)) this.#isAlone = false;
  }

  /** Gives up all that is left. Only between simulations. */
  surrender(): Remainder {
    this.#isAlone = false;
    while (!this.#reversals.done) this.#reverse();
    const subtrees = this.#subtrees.splice(0);
    if (this.#subtree !== undefined) {
      const { seed, skews } = this.#subtree;
      const path = [...this.#subtree.path];
      for (let depth = path.length; depth < this.#forks.length; depth++) {
        const fork = this.#forks[depth];
        const isLast = depth === this.#forks.length - 1;
        const current = isLast ? (this.#next as Move) : this.#order.entries[depth].footprint.move;
        const earlier = fork.sleep.filter((sleeper) => sleeper.depth === depth).map(({ move }) => move.actor);
        const turn: Turn = [current.actor, ...earlier];
        earlier.push(current.actor);
        for (const { actor } of fork.loosen()) {
          subtrees.push({ seed, skews, path: [...path, [actor, ...earlier]] });
          earlier.push(actor);
        }
        path.push(turn);
      }
      subtrees.push({ seed, skews, path });
      this.#leave();
    }
    return { subtrees, wishes: this.#wishes.splice(0), offered: this.#skews.takeAll() };
  }

  *simulate(root: Root): Work<boolean> {
    if (!this.#reversals.done) return this.#reverse();
    const { simulator } = this;
    const { machine } = simulator;
    const forks = this.#forks;
    let fresh = forks.length - 1;
    if (this.#subtree === undefined) {
      if (this.idle) return false;
      yield* this.#enter(root, this.#subtrees.pop() as Subtree);
      fresh = 0;
    } else {
      this.#returns.goTo(fresh);
      this.#advance(this.#next as Move);
    }
    const from = fresh === 0 ? 0 : this.#order.entries[fresh].footprint.step.index;
    let reach = this.#extend();
    while (reach === 'paused') {
      yield;
      reach = this.#extend();
    }

    simulator.queueOffers(this.#skews);
    const { ending } = machine;
    const assumedSpin = machine.assumptions.includes('spin');
    if (reach === 'asleep') {
      forks.pop();
      this.wasted++;
      simulator.effort += machine.length - from;
    } else if (ending === undefined || ending.status === 'limit') {
      yield* simulator.finishProof(from, 'now');
    } else {
      simulator.record(from, this.#footprints.sawNonAtomic ? 'now' : 'needless');
    }
    this.#reversals.find(fresh, assumedSpin);
    return this.#reverse();
  }

  /** Makes a few more moves of the run, each at a new fork. */
  #extend(): 'paused' | 'asleep' | 'over' {
    const { machine } = this.simulator;
    const cap = this.simulator.proofCap();
    for (let turn = 0; turn < PAUSE_MOVES; turn++) {
      if (machine.ending !== undefined || machine.length >= cap) return 'over';
      if (this.#passForced()) continue;
      const fork = this.#open();
      const move = this.#pick(fork);
      if (move === undefined) return 'asleep';
      this.#returns.prepare(fork, move);
      this.#advance(move);
    }
    return 'paused';
  }

  /** Goes on with the races of the latest run. When they are done, it picks the next branch. */
  #reverse(): boolean {
    this.#reversals.proceed();
    if (this.#reversals.done) this.#backtrack();
    return !this.idle;
  }

  *#enter(root: Root, subtree: Subtree): Work {
    const { machine } = this.simulator;
    this.#footprints.sawNonAtomic ||= root.length > 0;
    this.simulator.beginProof(root, subtree.skews);
    machine.reseed(subtree.seed);
    this.#subtree = subtree;
    this.#below = [];
    for (const [depth, [taken, ...earlier]] of subtree.path.entries()) {
      while (this.#passForced());
      const fork = this.#open();
      fork.loosen();
      fork.wishes = new Map();
      fork.snapshot = machine.snapshot();
      for (const actor of earlier) {
        fork.sleep = appended(fork.sleep, this.#footprints.make(this.#moveOf(actor), depth));
        machine.restore(fork.snapshot);
      }
      this.#advance(this.#moveOf(taken));
      if (depth % PAUSE_MOVES === PAUSE_MOVES - 1) yield;
    }
  }

  #moveOf(actor: Actor): Move {
    const move = this.simulator.machine.moveOf(actor);
    if (move !== undefined) return move;
    throw new HeddleError('nondeterminism', `The program does not repeat itself: ${actor} can no longer move`);
  }

  /** Makes the only move there is, if that follows a global one. Nothing can come between them, so they count as one. */
  #passForced(): boolean {
    const { moves } = this.simulator.machine;
    const { entries } = this.#order;
    if (moves.length !== 1 || entries.length === 0 || !entries[entries.length - 1].footprint.global) return false;
    this.#footprints.pass(moves[0]);
    return true;
  }

  /** Adds a fork for the machine's present state. */
  #open(): Fork {
    const { moves, length } = this.simulator.machine;
    const depth = this.#forks.length;
    let sleep = AWAKE;
    let looseAbove = -1;
    if (depth > 0) {
      const above = this.#forks[depth - 1];
      const { footprint } = this.#order.entries[depth - 1];
      sleep = stillAsleep(above.sleep, footprint);
      looseAbove = above.pending === undefined ? above.looseAbove : depth - 1;
    }
    const fork = new Fork(moves, length, sleep, this.#below, looseAbove);
    this.#forks.push(fork);
    return fork;
  }

  #advance(move: Move): void {
    // A fixed event only comes when no thread can move, so it cannot come any sooner.
    const mayRace = isThreadMove(move) || this.simulator.machine.rules.events !== 'fixed';
    this.#order.push(this.#footprints.make(move, this.#forks.length - 1), mayRace);
  }

  /** The first move to try at a new fork, or undefined if all are asleep. */
  #pick(fork: Fork): Move | undefined {
    const guided = this.#takeBranch(fork);
    if (guided !== undefined) return guided;
    this.#below = [];
    const { moves } = fork;
    if (moves.length === 1) return fork.isAsleep(moves[0]) ? undefined : moves[0];
    // A thread goes on for a while, and then the turn passes as if at random, so that a run is fair.
    const depth = this.#forks.length - 1;
    const last = depth % 256 === 0 ? undefined : this.#order.entries[depth - 1].footprint.move;
    if (last?.kind === 'run' && moves.includes(last) && !fork.isAsleep(last)) return last;
    const awake = fork.sleep.length === 0 ? moves : moves.filter((move) => !fork.isAsleep(move));
    const count = awake.length > 1 && awake[awake.length - 1].kind === 'clock' ? awake.length - 1 : awake.length;
    return count === 0 ? undefined : awake[(mix(depth, count) >>> 0) % count];
  }

  #takeBranch(fork: Fork): Move | undefined {
    if (fork.pending !== undefined) {
      this.#below = [];
      return fork.pending.shift();
    }
    while (fork.wakeup.length > 0) {
      const branch = fork.wakeup.shift() as Branch;
      const { move } = branch.footprint;
      if (!fork.moves.includes(move)) this.simulator.ledger.noteGap('lost');
      else if (!fork.isAsleep(move)) {
        this.#below = branch.branches;
        return move;
      }
    }
    return undefined;
  }

  /** Goes back to the deepest fork that has a branch left. */
  #backtrack(): void {
    const forks = this.#forks;
    const shared = (this.#subtree as Subtree).path.length;
    while (forks.length > shared) {
      const fork = forks[forks.length - 1];
      const { footprint } = this.#order.entries[forks.length - 1];
      this.#order.pop();
      if ((fork.pending ?? fork.wakeup).length > 0) {
        fork.sleep = appended(fork.sleep, footprint);
        this.#next = this.#takeBranch(fork);
        if (this.#next !== undefined) return;
      }
      forks.pop();
    }
    const { seed } = this.#subtree as Subtree;
    this.#leave();
    const skews = this.#isAlone && this.idle ? this.#skews.take() : undefined;
    if (skews !== undefined) this.#subtrees.push({ seed, skews, path: [] });
  }

  #leave(): void {
    const { seed, skews, path } = this.#subtree as Subtree;
    for (const [depth, fork] of this.#forks.splice(0).entries()) {
      for (const moves of fork.wishes?.values() ?? []) {
        this.#wishes.push({ seed, skews, path: path.slice(0, depth), anyOf: moves.map((move) => move.actor) });
      }
    }
    while (this.#order.entries.length > 0) this.#order.pop();
    this.#subtree = undefined;
  }
}
