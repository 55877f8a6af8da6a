import { callBack } from '../host.ts';
import { checkTimeout, type SyncHandle, SyncObject, type SyncOptions, sameAs, Timeout } from './object.ts';

const FREE = 0;
const HELD = 1;
/** Held, and someone may be asleep. */
const WANTED = 2;

/** Most critical sections end sooner than a sleep would. */
const SPINS = 200;

/** A lock for one thread at a time. It is not reentrant. */
export class Mutex extends SyncObject {
  constructor(options?: string | SyncOptions) {
    super('Mutex', options);
  }

  /** The mutex that another thread sent. */
  static from(handle: SyncHandle): Mutex {
    return new Mutex(sameAs('Mutex', handle));
  }

  /** Blocks until this thread has the lock. False if `timeout` ms pass first. */
  lock(timeout: number = Number.POSITIVE_INFINITY): boolean {
    checkTimeout(timeout);
    this.tell('acquiring');
    return this.settle(this.#take() || (timeout > 0 && this.#contend(new Timeout(timeout))));
  }

  tryLock(): boolean {
    return this.lock(0);
  }

  unlock(): void {
    this.mark('sync-call');
    const before = Atomics.exchange(this.cells, 0, FREE);
    if (before === FREE) throw new Error(`${this.title} is not locked`);
    if (before === WANTED) Atomics.notify(this.cells, 0, 1);
    this.released();
  }

  /** Calls `body` with the lock held. The lock is released when it returns, so it should not be async. */
  withLock<Result>(body: () => Result): Result {
    this.lock();
    try {
      return callBack(body);
    } finally {
      this.unlock();
    }
  }

  #take(): boolean {
    return Atomics.compareExchange(this.cells, 0, FREE, HELD) === FREE;
  }

  #contend(timeout: Timeout): boolean {
    for (let spins = this.spins ? SPINS : 0; spins > 0; spins--) {
      if (Atomics.load(this.cells, 0) === FREE && this.#take()) return true;
    }
    // A thread that is woken always marks the lock again, so giving up never strands the other sleepers.
    while (Atomics.exchange(this.cells, 0, WANTED) !== FREE) if (!timeout.wait(this.cells, WANTED)) return false;
    return true;
  }
}
