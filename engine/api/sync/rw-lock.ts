import { callBack } from '../host.ts';
import { checkTimeout, type SyncHandle, SyncObject, type SyncOptions, sameAs, Timeout } from './object.ts';

/** Changes whenever a sleeper might now get in. */
const SEQUENCE = 0;
/** The number of readers, or WRITING. */
const STATE = 1;
const WAITING_WRITERS = 2;
const SLEEPERS = 3;

const WRITING = -1;

/** A lock for many readers or one writer. A waiting writer holds up new readers, so no lock is reentrant. */
export class RwLock extends SyncObject {
  constructor(options?: string | SyncOptions) {
    super('RwLock', options);
  }

  /** The lock that another thread sent. */
  static from(handle: SyncHandle): RwLock {
    return new RwLock(sameAs('RwLock', handle));
  }

  /** Blocks until this thread may read. False if `timeout` ms pass first. */
  readLock(timeout: number = Number.POSITIVE_INFINITY): boolean {
    checkTimeout(timeout);
    this.tell('acquiring');
    return this.settle(this.#takeRead() || (timeout > 0 && this.#contend(() => this.#takeRead(), timeout)));
  }

  /** Blocks until this thread may write. False if `timeout` ms pass first. */
  writeLock(timeout: number = Number.POSITIVE_INFINITY): boolean {
    checkTimeout(timeout);
    this.tell('acquiring');
    if (this.#takeWrite()) return this.settle(true);
    if (timeout === 0) return this.settle(false);
    Atomics.add(this.cells, WAITING_WRITERS, 1);
    const taken = this.#contend(() => this.#takeWrite(), timeout);
    Atomics.sub(this.cells, WAITING_WRITERS, 1);
    // Readers may have been waiting only for this writer.
    if (!taken) this.#wake();
    return this.settle(taken);
  }

  tryReadLock(): boolean {
    return this.readLock(0);
  }

  tryWriteLock(): boolean {
    return this.writeLock(0);
  }

  readUnlock(): void {
    this.mark('sync-call');
    const readers = this.#stepReaders(-1);
    if (readers === undefined) throw new Error(`${this.title} is not locked for reading`);
    if (readers === 0) this.#wake();
    this.released();
  }

  writeUnlock(): void {
    this.mark('sync-call');
    if (Atomics.compareExchange(this.cells, STATE, WRITING, 0) !== WRITING) {
      throw new Error(`${this.title} is not locked for writing`);
    }
    this.#wake();
    this.released();
  }

  /** Calls `body` with a read lock. The lock is released when it returns, so it should not be async. */
  withReadLock<Result>(body: () => Result): Result {
    this.readLock();
    try {
      return callBack(body);
    } finally {
      this.readUnlock();
    }
  }

  /** The same with the write lock. */
  withWriteLock<Result>(body: () => Result): Result {
    this.writeLock();
    try {
      return callBack(body);
    } finally {
      this.writeUnlock();
    }
  }

  #takeRead(): boolean {
    return Atomics.load(this.cells, WAITING_WRITERS) === 0 && this.#stepReaders(1) !== undefined;
  }

  #takeWrite(): boolean {
    return Atomics.compareExchange(this.cells, STATE, 0, WRITING) === 0;
  }

  /** Returns the new number of readers, or undefined if there is a writer or no reader to take away. */
  #stepReaders(change: 1 | -1): number | undefined {
    // The first guess is right when nobody else is reading.
    for (let readers = change > 0 ? 0 : 1; readers !== WRITING && readers + change >= 0; ) {
      const found = Atomics.compareExchange(this.cells, STATE, readers, readers + change);
      if (found === readers) return readers + change;
      readers = found;
    }
    return undefined;
  }

  #contend(take: () => boolean, milliseconds: number): boolean {
    const timeout = new Timeout(milliseconds);
    Atomics.add(this.cells, SLEEPERS, 1);
    let sequence: number;
    let taken: boolean;
    do {
      sequence = Atomics.load(this.cells, SEQUENCE);
      taken = take();
    } while (!taken && timeout.wait(this.cells, sequence));
    Atomics.sub(this.cells, SLEEPERS, 1);
    return taken;
  }

  #wake(): void {
    if (Atomics.load(this.cells, SLEEPERS) === 0) return;
    Atomics.add(this.cells, SEQUENCE, 1);
    Atomics.notify(this.cells, SEQUENCE);
  }
}
