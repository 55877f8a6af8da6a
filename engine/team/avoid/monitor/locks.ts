import { type Act, type LocksPattern, roleOf } from '../../../protocol/avoidance.ts';
import type { ThreadName } from '../../../protocol/names.ts';
import type { Answer } from '../../../protocol/request.ts';
import { isAt, type Watcher } from './watcher.ts';

interface Holder {
  readonly thread: ThreadName;
  /** It may be about to ask for a second lock, and has not got past that yet. */
  isOuter: boolean;
}

/** A deadlock of n threads needs n that hold one lock and want another, so the last is kept from its first lock. */
export class LocksWatcher implements Watcher {
  /** By cell. */
  readonly #held = new Map<string, Holder>();

  constructor(private readonly pattern: LocksPattern) {}

  endangers(act: Act): boolean {
    // Trying a lock that is taken does no harm, and the thread comes back here when it is free.
    if (!this.begins(act) || this.#held.has(act.cell)) return false;
    const others = [...this.#held.values()].filter(({ thread, isOuter }) => isOuter && thread !== act.thread);
    return others.length >= this.pattern.cells.length - 1;
  }

  /** One line often takes every lock, so which of them is the outer one is told by what the thread holds. */
  begins(act: Act): boolean {
    const { takes, roles, cells } = this.pattern;
    if (!takes.some((point) => isAt(act, point)) || !roles.includes(roleOf(act.thread))) return false;
    const own = [...this.#held].filter(([, { thread }]) => thread === act.thread);
    return own.length === 0 || (cells.includes(act.cell) && !own.some(([cell]) => cells.includes(cell)));
  }

  made(act: Act, found: Answer): boolean {
    const { takes, releases, free } = this.pattern;
    const { thread, cell } = act;
    if (found === free && takes.some((point) => isAt(act, point))) {
      // If the lock seems to be held, it was released at a place that the signature does not know.
      this.#held.delete(cell);
      const isOuter = this.begins(act);
      for (const holder of this.#held.values()) if (holder.thread === thread) holder.isOuter = false;
      this.#held.set(cell, { thread, isOuter });
      return true;
    }
    const isRelease = this.#held.get(cell)?.thread === thread && releases.some((point) => isAt(act, point));
    return isRelease && this.#held.delete(cell);
  }

  ended(thread: ThreadName): void {
    for (const [cell, holder] of this.#held) if (holder.thread === thread) this.#held.delete(cell);
  }

  giveUp(): void {
    this.#held.clear();
  }
}
