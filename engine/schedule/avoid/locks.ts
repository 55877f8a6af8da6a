import { type Act, type LocksPattern, roleOf } from '../../protocol/avoidance.ts';
import type { Answer } from '../../protocol/request.ts';
import { Entries, type Entry, idOf, isAt, type Watcher } from './watcher.ts';

/** The tags of a held lock: its holder may be about to ask for a second, or has got past that. */
const OUTER = 1;
const SETTLED = 0;

/** A ring of n threads needs n that hold one lock and want another, so the last of them is kept from its first lock. */
export class LocksWatcher implements Watcher {
  readonly #pattern: LocksPattern;
  readonly #ring: readonly number[];
  readonly #held: Entries;

  constructor(pattern: LocksPattern, words: Int32Array) {
    this.#pattern = pattern;
    this.#ring = pattern.cells.map(idOf);
    this.#held = new Entries(words);
  }

  endangers(act: Act): boolean {
    if (!this.begins(act)) return false;
    const [thread, cell] = [idOf(act.thread), idOf(act.cell)];
    const held = this.#held.all();
    // Trying a lock that is taken does no harm, and the thread comes back here when it is free.
    if (held.some((entry) => entry.cell === cell)) return false;
    const others = held.filter((entry) => entry.tag === OUTER && entry.thread !== thread);
    return others.length >= this.#ring.length - 1;
  }

  begins(act: Act): boolean {
    return this.#pattern.takes.some((point) => isAt(act, point)) && this.#isOuter(act, this.#held.all());
  }

  made(act: Act, found: Answer): boolean {
    const { takes, releases, free } = this.#pattern;
    const [thread, cell] = [idOf(act.thread), idOf(act.cell)];
    const held = this.#held.all();
    const rest = held.filter((entry) => entry.cell !== cell);
    if (found === free && takes.some((point) => isAt(act, point))) {
      const settled = rest.map((entry) => (entry.thread === thread ? { ...entry, tag: SETTLED } : entry));
      this.#held.set([...settled, { thread, cell, tag: this.#isOuter(act, rest) ? OUTER : SETTLED }]);
      return true;
    }
    const isMine = held.some((entry) => entry.cell === cell && entry.thread === thread);
    if (!isMine || !releases.some((point) => isAt(act, point))) return false;
    this.#held.set(rest);
    return true;
  }

  ended(thread: number): void {
    this.#held.dropThread(thread);
  }

  giveUp(): void {
    this.#held.set([]);
  }

  /** One line often takes every lock, so which of them is the outer one is told by what the thread holds. */
  #isOuter(act: Act, held: readonly Entry[]): boolean {
    if (!this.#pattern.roles.includes(roleOf(act.thread))) return false;
    const thread = idOf(act.thread);
    const mine = held.filter((entry) => entry.thread === thread);
    const inRing = (cell: number): boolean => this.#ring.includes(cell);
    return mine.length === 0 || (inRing(idOf(act.cell)) && !mine.some((entry) => inRing(entry.cell)));
  }
}
