import type { Machine, Snapshot } from '../../machine/machine.ts';
import type { Move } from '../../machine/move.ts';
import type { Fork } from './fork.ts';
import type { Order } from './order.ts';

/**
 * Takes the machine back to the forks of the path. A snapshot makes the moves after it copy all that they change, and in
 * many programs no worker's exit ever races. So none is taken before an exit until such a fork has been come back to.
 */
export class Returns {
  #savesExits = false;

  constructor(
    readonly machine: Machine,
    readonly order: Order,
    readonly forks: readonly Fork[],
  ) {}

  /** Is told, with the machine at the last fork, which move is about to be made from it. */
  prepare(fork: Fork, move: Move): void {
    const isFirst = this.forks.length === 1;
    if (!isFirst && fork.moves.length === 1) return;
    if (isFirst || this.#savesExits || !this.machine.isExit(move)) fork.snapshot = this.machine.snapshot();
  }

  goTo(depth: number): void {
    const { machine, forks } = this;
    let saved = depth;
    while (forks[saved].snapshot === undefined) saved--;
    machine.restore(forks[saved].snapshot as Snapshot);
    if (saved === depth) return;
    const { entries } = this.order;
    for (; saved < depth; saved++) {
      machine.make(entries[saved].footprint.move);
      // Any moves between two forks were the only ones possible.
      while (machine.length < forks[saved + 1].steps) machine.make(machine.moves[0]);
    }
    this.#savesExits = true;
    forks[depth].snapshot = machine.snapshot();
  }
}
