import type { Hint, HintClass } from './hint.ts';

type AboutMemory = Extract<Hint, { buffer: string }>;

/** A library knows its memory only as a view. The host finds out where that lies. */
type WithView<Each> = Each extends AboutMemory
  ? Omit<Each, 'buffer' | 'offset' | 'length'> & { view: ArrayBufferView | SharedArrayBuffer }
  : Each;

export type OutgoingHint = WithView<Hint>;

/** What a program that runs under Heddle finds at `globalThis[HINT_HOST]`. */
export interface HintHost {
  /** A hint about a view that is not on shared memory is dropped. */
  send(hint: OutgoingHint): void;
  /** An index below `count`. Every one is explored. */
  choose(count: number): number;
  /** Settles as I/O does. */
  latency(): Promise<void>;
  /** Calls `body` between an `enter` and a `leave`. If it returns a promise, the region lasts until that settles. */
  region<Result>(name: string, weight: number, kind: HintClass | 'boring', body: () => Result): Result;
  /** Calls the program back, and puts what the library does afterwards down to the line that called the library. */
  callBack<Result>(body: () => Result): Result;
}

export const HINT_HOST: unique symbol = Symbol.for('heddle');
