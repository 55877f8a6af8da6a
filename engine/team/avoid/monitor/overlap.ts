import { type Act, type OverlapPattern, roleOf } from '../../../protocol/avoidance.ts';
import type { ThreadName } from '../../../protocol/names.ts';
import { isAt, type Watcher } from './watcher.ts';

/** A thread that is inside a span, and the cell at which it came in. */
interface Stay {
  readonly thread: ThreadName;
  readonly cell: string;
  readonly span: number;
}

/**
 * Keeps a thread out of one span while another is in the other. Waiting for the last access would be too late: once
 * two threads have both read a counter, either write loses an update.
 */
export class OverlapWatcher implements Watcher {
  #stays: Stay[] = [];

  constructor(private readonly pattern: OverlapPattern) {}

  endangers(act: Act): boolean {
    const entered = this.#entered(act);
    const stays = this.#stays.filter(({ cell }) => !this.pattern.sameCell || cell === act.cell);
    // A thread that is inside has to be let out.
    if (stays.some(({ thread }) => thread === act.thread)) return false;
    return stays.some(({ span }) => entered.includes(1 - span));
  }

  begins(act: Act): boolean {
    return this.#entered(act).length > 0 && !this.#stays.some(({ thread }) => thread === act.thread);
  }

  /** A thread that is about to begin a span again has left it by another way, as one that polls does. */
  turnsBack(act: Act): boolean {
    const entered = this.#entered(act);
    const before = this.#stays.length;
    const isLeft = (stay: Stay): boolean =>
      stay.thread === act.thread && entered.includes(stay.span) && !this.#ends(stay, act);
    this.#stays = this.#stays.filter((stay) => !isLeft(stay));
    return this.#stays.length < before;
  }

  made(act: Act): boolean {
    const { thread, cell } = act;
    this.turnsBack(act);
    const left = this.#stays.filter((stay) => stay.thread === thread && this.#ends(stay, act));
    const entered = this.#entered(act).filter((span) => !left.some((stay) => stay.span === span));
    const added = entered
      .filter((span) => this.pattern.spans[span].last !== null)
      .map((span) => ({ thread, cell, span }));
    this.#stays = [...this.#stays.filter((stay) => !left.includes(stay)), ...added];
    return left.length > 0 || entered.length > 0;
  }

  ended(thread: ThreadName): void {
    this.#stays = this.#stays.filter((stay) => stay.thread !== thread);
  }

  giveUp(): void {
    this.#stays = [];
  }

  #ends(stay: Stay, act: Act): boolean {
    const { last } = this.pattern.spans[stay.span];
    return last !== null && isAt(act, last) && (!this.pattern.sameCell || stay.cell === act.cell);
  }

  #entered(act: Act): number[] {
    const { spans } = this.pattern;
    return [0, 1].filter((span) => isAt(act, spans[span].first) && spans[span].role === roleOf(act.thread));
  }
}
