import { callBack } from '../host.ts';
import { Mutex } from './mutex.ts';
import { checkTimeout, type SyncHandle, SyncObject, type SyncOptions, sameAs, Timeout } from './object.ts';

/** Counts notifications, so that one between the unlock and the sleep is not missed. */
const SEQUENCE = 0;
const WAITERS = 1;

/** Lets threads sleep until another has changed what a mutex guards. */
export class Condition extends SyncObject {
  constructor(options?: string | SyncOptions) {
    super('Condition', options);
  }

  /** The condition that another thread sent. */
  static from(handle: SyncHandle): Condition {
    return new Condition(sameAs('Condition', handle));
  }

  /**
   * Releases `mutex`, sleeps until notified, and takes `mutex` again. False if `timeout` ms pass first. It may wake
   * when another waiter was meant, so check what you wait for in a loop, or use `waitUntil`.
   */
  wait(mutex: Mutex, timeout: number = Number.POSITIVE_INFINITY): boolean {
    checkTimeout(timeout);
    if (!(mutex instanceof Mutex)) throw new TypeError('A Condition waits with a Mutex');
    const { cells } = this;
    this.mark('sync-call');
    const sequence = Atomics.load(cells, SEQUENCE);
    Atomics.add(cells, WAITERS, 1);
    let notified: boolean;
    try {
      mutex.unlock();
      this.tell('waiting');
      notified = this.settle(Atomics.wait(cells, SEQUENCE, sequence, timeout) !== 'timed-out');
    } finally {
      Atomics.sub(cells, WAITERS, 1);
    }
    mutex.lock();
    this.mark('sync-call-end');
    return notified;
  }

  /** Waits until `ready`, which is called with `mutex` held, returns true. False if `timeout` ms pass first. */
  waitUntil(mutex: Mutex, ready: () => unknown, timeout: number = Number.POSITIVE_INFINITY): boolean {
    checkTimeout(timeout);
    const time = new Timeout(timeout);
    while (!callBack(ready)) {
      const left = time.left();
      if (left === 0) return false;
      if (!this.wait(mutex, left)) return Boolean(callBack(ready));
    }
    return true;
  }

  notifyOne(): void {
    this.#notify(1);
  }

  notifyAll(): void {
    this.#notify(Number.POSITIVE_INFINITY);
  }

  #notify(count: number): void {
    this.mark('sync-call');
    this.tell('waking');
    if (Atomics.load(this.cells, WAITERS) > 0) {
      Atomics.add(this.cells, SEQUENCE, 1);
      Atomics.notify(this.cells, SEQUENCE, count);
    }
    this.mark('sync-call-end');
  }
}
