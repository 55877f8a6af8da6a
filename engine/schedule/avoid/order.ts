import type { Act, OrderPattern, Passage } from '../../protocol/avoidance.ts';
import { idOf, isAt, type Watcher } from './watcher.ts';

const EARLY_PASSES = 0;
const LATE_PASSES = 1;
const IS_OVER = 2;

function isPassing(act: Act, { actor, point }: Passage): boolean {
  return act.actor === actor && (point === null || isAt(act, point));
}

/** Holds back what came too early until what it overtook has happened. */
export class OrderWatcher implements Watcher {
  readonly #pattern: OrderPattern;
  readonly #words: Int32Array;

  constructor(pattern: OrderPattern, words: Int32Array) {
    this.#pattern = pattern;
    this.#words = words;
  }

  endangers(act: Act): boolean {
    const { early } = this.#pattern;
    return this.#words[IS_OVER] === 0 && this.#words[EARLY_PASSES] + 1 === early.pass && isPassing(act, early);
  }

  begins(): boolean {
    return false;
  }

  made(act: Act): boolean {
    const { early, late } = this.#pattern;
    const words = this.#words;
    if (words[IS_OVER] !== 0) return false;
    if (isPassing(act, early)) words[EARLY_PASSES]++;
    if (!isPassing(act, late)) return false;
    if (++words[LATE_PASSES] >= late.pass) this.giveUp();
    return true;
  }

  ended(thread: number): void {
    if (thread === idOf(this.#pattern.late.actor)) this.giveUp();
  }

  giveUp(): void {
    this.#words[IS_OVER] = 1;
  }
}
