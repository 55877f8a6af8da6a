import type { Machine } from '../../machine/machine.ts';
import type { Cell } from '../../protocol/request.ts';
import type { ControlBlock } from './control-block.ts';

/** Shows in the control block which cells may have waiters, so that a `notify` of any other needs no hand-off. */
export class WaitLists {
  readonly #cells = new Map<string, Cell>();

  constructor(
    private readonly control: ControlBlock,
    private readonly machine: Machine,
  ) {}

  /** Brings one cell up to date, and returns how many wait there. */
  update(cell: Cell): number {
    const key = `${cell.buffer}:${cell.offset}`;
    const waiting = this.machine.waiting(cell);
    if (waiting > 0 === this.#cells.has(key)) return waiting;
    this.control.countWaitList(cell, waiting > 0 ? 1 : -1);
    if (waiting > 0) this.#cells.set(key, cell);
    else this.#cells.delete(key);
    return waiting;
  }

  /** Drops the cells whose waiters have timed out or ended. */
  sweep(): void {
    for (const cell of this.#cells.values()) this.update(cell);
  }
}
