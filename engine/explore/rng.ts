import { mix } from '../protocol/hash.ts';

/** The search's own randomness: a counter passed through a hash, so that a seed and a stream fix every draw. */
export class Rng {
  #counter: number;
  readonly #key: number;

  constructor(seed: number, stream = 0) {
    this.#counter = mix(mix(0x2545f491, seed), Math.floor(seed / 2 ** 32));
    this.#key = mix(this.#counter, stream + 1);
  }

  /** 32 bits, unsigned. */
  bits(): number {
    this.#counter = (this.#counter + 0x9e3779b9) | 0;
    return mix(mix(this.#key, this.#counter), 0x632be5ab) >>> 0;
  }

  /** From 0 up to, but never, 1. */
  fraction(): number {
    return this.bits() / 2 ** 32;
  }

  below(count: number): number {
    return Math.floor(this.fraction() * count);
  }

  chance(probability: number): boolean {
    return this.fraction() < probability;
  }

  oneOf<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  /** An item in proportion to its weight, or undefined if none has any. */
  weighted<Item>(items: Iterable<Item>, weightOf: (item: Item) => number): Item | undefined {
    let total = 0;
    let picked: Item | undefined;
    for (const item of items) {
      const weight = weightOf(item);
      if (weight <= 0) continue;
      total += weight;
      if (this.fraction() * total < weight) picked = item;
    }
    return picked;
  }
}
