import { keyOfSkews, type Skew } from '../../protocol/skew.ts';

/** A program that offers more than this gets no proof. */
export const MOST_SKEWS = 4096;

/** The skews that a proof has to cover after exact time, each once. */
export class SkewQueue {
  readonly #seen = new Set<string>();
  readonly #waiting: (readonly Skew[])[] = [];

  get size(): number {
    return this.#waiting.length;
  }

  /** Returns false if there was no room for all. */
  add(offered: readonly (readonly Skew[])[]): boolean {
    for (const skews of offered) {
      const key = keyOfSkews(skews);
      if (this.#seen.has(key)) continue;
      if (this.#seen.size >= MOST_SKEWS) return false;
      this.#seen.add(key);
      this.#waiting.push(skews);
    }
    return true;
  }

  take(): readonly Skew[] | undefined {
    return this.#waiting.shift();
  }

  takeAll(): (readonly Skew[])[] {
    return this.#waiting.splice(0);
  }
}
