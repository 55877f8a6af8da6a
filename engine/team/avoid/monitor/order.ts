import type { Act, OrderPattern, Passage } from '../../../protocol/avoidance.ts';
import type { ThreadName } from '../../../protocol/names.ts';
import { isAt, type Watcher } from './watcher.ts';

function isPassing(act: Act, { actor, point }: Passage): boolean {
  return act.actor === actor && (point === null || isAt(act, point));
}

/** Holds back what came too early until what it overtook has happened. */
export class OrderWatcher implements Watcher {
  #earlyPasses = 0;
  #latePasses = 0;
  #isOver = false;

  constructor(private readonly pattern: OrderPattern) {}

  endangers(act: Act): boolean {
    const { early } = this.pattern;
    return !this.#isOver && this.#earlyPasses + 1 === early.pass && isPassing(act, early);
  }

  begins(): boolean {
    return false;
  }

  made(act: Act): boolean {
    const { early, late } = this.pattern;
    if (isPassing(act, early)) this.#earlyPasses++;
    if (this.#isOver || !isPassing(act, late)) return false;
    this.#isOver = ++this.#latePasses >= late.pass;
    return true;
  }

  ended(thread: ThreadName): void {
    this.#isOver ||= thread === this.pattern.late.actor;
  }

  giveUp(): void {
    this.#isOver = true;
  }
}
