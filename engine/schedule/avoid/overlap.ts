import { type Act, type OverlapPattern, roleOf } from '../../protocol/avoidance.ts';
import { Entries, type Entry, idOf, isAt, type Watcher } from './watcher.ts';

/**
 * Keeps a thread out of one span while another is in the other. Waiting for the last access would be too late: once
 * two threads have both read a counter, either write loses an update.
 */
export class OverlapWatcher implements Watcher {
  readonly #pattern: OverlapPattern;
  /** Who is inside a span. The tag is the span's index. */
  readonly #inside: Entries;

  constructor(pattern: OverlapPattern, words: Int32Array) {
    this.#pattern = pattern;
    this.#inside = new Entries(words);
  }

  endangers(act: Act): boolean {
    const entered = this.#entered(act);
    if (entered.length === 0) return false;
    const [thread, cell] = [idOf(act.thread), idOf(act.cell)];
    const inside = this.#inside.all().filter((entry) => !this.#pattern.sameCell || entry.cell === cell);
    // A thread that is inside has to be let out.
    if (inside.some((entry) => entry.thread === thread)) return false;
    return inside.some((entry) => entered.includes(1 - entry.tag));
  }

  begins(act: Act): boolean {
    const thread = idOf(act.thread);
    return this.#entered(act).length > 0 && !this.#inside.all().some((entry) => entry.thread === thread);
  }

  made(act: Act): boolean {
    const { spans, sameCell } = this.#pattern;
    const [thread, cell] = [idOf(act.thread), idOf(act.cell)];
    const before = this.#inside.all();
    const leaves = (entry: Entry): boolean => {
      const { last } = spans[entry.tag];
      return entry.thread === thread && last !== null && isAt(act, last) && (!sameCell || entry.cell === cell);
    };
    const left = before.filter(leaves).map((entry) => entry.tag);
    const entered = this.#entered(act).filter((tag) => !left.includes(tag));
    if (left.length === 0 && entered.length === 0) return false;
    // A thread that begins a span again had left it by another way.
    const kept = before.filter((entry) => !leaves(entry) && !(entry.thread === thread && entered.includes(entry.tag)));
    const added = entered.filter((tag) => spans[tag].last !== null).map((tag) => ({ thread, cell, tag }));
    this.#inside.set([...kept, ...added]);
    return left.length > 0 || kept.length === before.length;
  }

  ended(thread: number): void {
    this.#inside.dropThread(thread);
  }

  giveUp(): void {
    this.#inside.set([]);
  }

  #entered(act: Act): number[] {
    const { spans } = this.#pattern;
    return [0, 1].filter((tag) => isAt(act, spans[tag].first) && spans[tag].role === roleOf(act.thread));
  }
}
