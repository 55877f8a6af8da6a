import { durationOf, NANOSECONDS_PER_MS } from './clock.ts';
import type { Stop } from './meter.ts';

/** A program that never rests gets a line after this long, in logical time, of... */
const SPINNING_MS = 10;
/** ...atomics and calls, as in polling, or */
const POLLING_MS = 1000;
/** ...anything else. */
const WORKING_MS = 100_000;

/**
 * Decides when a program gets its next line of standard input. That cannot depend on when the line arrives, so it is
 * when the program has dealt with the last one: whoever sent that may be waiting for the answer.
 */
export class InputTimer {
  #lastLine = 0;
  /** The part of the wait that has passed. The line is due at 1. */
  #used = 0;

  /** Timers that are due within `slack` ms of a line fire before the next. */
  constructor(private readonly slack: number) {}

  /** Notes a round in which input was wanted, and says whether to give it now. */
  runsOut(round: readonly Stop[], deadline: number): boolean {
    if (round.length === 0) return deadline > this.#lastLine + this.slack;
    const spinning = round.every(({ end }) => end === 'spin');
    const polling = round.every(({ operations, delay }) => delay > operations);
    this.#used += durationOf(round) / NANOSECONDS_PER_MS / (spinning ? SPINNING_MS : polling ? POLLING_MS : WORKING_MS);
    return this.#used >= 1;
  }

  /** The logical nanoseconds that must pass before a line can be due. */
  get allowance(): number {
    return (1 - this.#used) * SPINNING_MS * NANOSECONDS_PER_MS - 1;
  }

  gave(now: number): void {
    this.#lastLine = now;
    this.#used = 0;
  }
}
