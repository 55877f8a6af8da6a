import type { Bytes } from '../../../protocol/scalar.ts';

const LEAST_MS = 100;
const MOST_MS = 1000;
const KEY_BYTES = 120;
const MOST_KEYS = 1000;

/**
 * How long a silence means that a request is blocked, for a service that cannot be asked. To be wrong is safe: the
 * reply then comes later, after as much virtual time as it really took. It only makes the run harder to repeat.
 */
export class Spells {
  #usualMs = 20;
  /** Requests that have been seen to wait for another. */
  readonly #blocking = new Set<Bytes>();

  of(request: Bytes): number {
    if (this.#blocking.has(request.slice(0, KEY_BYTES))) return 5 + 3 * this.#usualMs;
    return Math.min(MOST_MS, Math.max(LEAST_MS, 10 * this.#usualMs));
  }

  noteAnswer(ms: number): void {
    this.#usualMs += (ms - this.#usualMs) / 8;
  }

  noteBlocking(request: Bytes): void {
    if (this.#blocking.size < MOST_KEYS) this.#blocking.add(request.slice(0, KEY_BYTES));
  }
}
