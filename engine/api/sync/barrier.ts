import { checkCount, checkTimeout, type SyncHandle, SyncObject, type SyncOptions, sameAs, Timeout } from './object.ts';

/** The first cell holds the number of the round above the count of threads that have arrived in it. */
const COUNT_BITS = 12;
const COUNT = (1 << COUNT_BITS) - 1;

const roundOf = (state: number): number => state >> COUNT_BITS;

/** Holds threads until `parties` of them have arrived, and can then be used again. */
export class Barrier extends SyncObject {
  readonly parties: number;

  constructor(parties: number, options?: string | SyncOptions) {
    checkCount('The number of parties', parties, 1, COUNT);
    super('Barrier', options);
    this.parties = parties;
  }

  /** The barrier that another thread sent. */
  static from(handle: SyncHandle & { readonly parties: number }): Barrier {
    const options = sameAs('Barrier', handle);
    return new Barrier(handle.parties, options);
  }

  /** Blocks until all have arrived. One thread of each round gets `last`. One that times out no longer counts. */
  wait(timeout: number = Number.POSITIVE_INFINITY): 'ok' | 'last' | 'timed-out' {
    checkTimeout(timeout);
    this.tell('waiting');
    const { cells } = this;
    let before = Atomics.load(cells, 0);
    for (;;) {
      const isLast = (before & COUNT) + 1 === this.parties;
      const after = isLast ? (roundOf(before) + 1) << COUNT_BITS : before + 1;
      const found = Atomics.compareExchange(cells, 0, before, after);
      if (found === before && !isLast)
        return this.settle(this.#await(after, new Timeout(timeout))) ? 'ok' : 'timed-out';
      if (found === before) break;
      before = found;
    }
    Atomics.notify(cells, 0);
    this.tell('waking');
    return 'last';
  }

  #await(arrival: number, timeout: Timeout): boolean {
    const { cells } = this;
    let waiting = true;
    for (let state = arrival; roundOf(state) === roundOf(arrival); state = Atomics.load(cells, 0)) {
      if (waiting) waiting = timeout.wait(cells, state);
      else if (Atomics.compareExchange(cells, 0, state, state - 1) === state) return false;
    }
    return true;
  }
}
