import { callBack } from '../host.ts';
import { checkCount, checkTimeout, type SyncHandle, SyncObject, type SyncOptions, sameAs, Timeout } from './object.ts';

const PERMITS = 0;
const SLEEPERS = 1;

const MOST_PERMITS = 2 ** 30;

/** A count of permits. Any thread may release one. */
export class Semaphore extends SyncObject {
  constructor(permits = 0, options?: string | SyncOptions) {
    checkCount('The number of permits', permits, 0, MOST_PERMITS);
    super('Semaphore', options);
    if (permits > 0) Atomics.store(this.cells, PERMITS, permits);
  }

  /** The semaphore that another thread sent. */
  static from(handle: SyncHandle): Semaphore {
    return new Semaphore(0, sameAs('Semaphore', handle));
  }

  /** Blocks until this thread has taken a permit. False if `timeout` ms pass first. */
  acquire(timeout: number = Number.POSITIVE_INFINITY): boolean {
    checkTimeout(timeout);
    this.tell('acquiring');
    return this.settle(this.#take() || (timeout > 0 && this.#contend(new Timeout(timeout))));
  }

  tryAcquire(): boolean {
    return this.acquire(0);
  }

  release(permits = 1): void {
    checkCount('The number of permits', permits, 1, MOST_PERMITS);
    this.mark('sync-call');
    Atomics.add(this.cells, PERMITS, permits);
    if (Atomics.load(this.cells, SLEEPERS) > 0) Atomics.notify(this.cells, PERMITS, permits);
    this.released();
  }

  /** Calls `body` with a permit. The permit is released when it returns, so it should not be async. */
  withPermit<Result>(body: () => Result): Result {
    this.acquire();
    try {
      return callBack(body);
    } finally {
      this.release();
    }
  }

  #take(): boolean {
    for (let permits = Atomics.load(this.cells, PERMITS); permits > 0; ) {
      const found = Atomics.compareExchange(this.cells, PERMITS, permits, permits - 1);
      if (found === permits) return true;
      permits = found;
    }
    return false;
  }

  #contend(timeout: Timeout): boolean {
    Atomics.add(this.cells, SLEEPERS, 1);
    let taken = false;
    while (!taken && timeout.wait(this.cells, 0)) taken = this.#take();
    Atomics.sub(this.cells, SLEEPERS, 1);
    return taken;
  }
}
