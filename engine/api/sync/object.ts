import type { SyncAction, SyncType } from '../../protocol/hint.ts';
import type { HintHost } from '../../protocol/hint-host.ts';
import { hintHost } from '../host.ts';

// Under Heddle this code is part of the host and is not instrumented, so it touches shared memory only by `Atomics`.

export interface SyncOptions {
  /** What reports call the object. */
  readonly name?: string;
  /** Zeroed memory for the object, in place of a buffer of its own. It takes `BYTES` bytes. */
  readonly buffer?: SharedArrayBuffer;
  readonly byteOffset?: number;
}

/** What is left of an object when it has been sent to another thread. Give it to `from`. */
export interface SyncHandle {
  readonly type: SyncType;
  readonly name: string;
  readonly cells: Int32Array;
}

export abstract class SyncObject implements SyncHandle {
  /** The memory that any one object needs. */
  static readonly BYTES: number = 16;

  readonly type: SyncType;
  readonly name: string;
  readonly cells: Int32Array;
  readonly #host: HintHost | undefined = hintHost();

  constructor(type: SyncType, options: string | SyncOptions = {}) {
    if (typeof options !== 'string' && (typeof options !== 'object' || options === null)) {
      throw new TypeError(`A ${type} takes a name or an object of options`);
    }
    const given = typeof options === 'string' ? { name: options } : options;
    if ('cells' in given) throw new TypeError(`To use a ${type} from another thread, call ${type}.from()`);
    const { name = '', buffer = new SharedArrayBuffer(SyncObject.BYTES), byteOffset = 0 }: SyncOptions = given;
    if (!(buffer instanceof SharedArrayBuffer)) throw new TypeError(`A ${type} needs a SharedArrayBuffer`);
    this.type = type;
    this.name = String(name);
    this.cells = new Int32Array(buffer, byteOffset, SyncObject.BYTES / 4);
  }

  /** Whether it is worth looking again before sleeping. Under Heddle that would only make more schedules. */
  protected get spins(): boolean {
    return this.#host === undefined;
  }

  protected get title(): string {
    return this.name === '' ? `The ${this.type}` : `${this.type} "${this.name}"`;
  }

  protected tell(action: SyncAction): void {
    this.#host?.send({ type: 'sync', action, object: this.type, name: this.name, view: this.cells });
  }

  /** `turns` gives a call one turn. An attempt to acquire needs no marks, since its hints show where it ends. */
  protected mark(mark: 'sync-call' | 'sync-call-end'): void {
    this.#host?.send({ type: 'turn', mark });
  }

  /** Ends a call that was marked. */
  protected released(): void {
    this.tell('released');
    this.mark('sync-call-end');
  }

  /** Ends an attempt to acquire. */
  protected settle(acquired: boolean): boolean {
    this.tell(acquired ? 'acquired' : 'abandoned');
    return acquired;
  }
}

/** The options that make an object on the same memory as `handle`. */
export function sameAs(type: SyncType, handle: SyncHandle): SyncOptions {
  const cells = handle?.cells;
  if (handle?.type !== type || !(cells instanceof Int32Array) || !(cells.buffer instanceof SharedArrayBuffer)) {
    throw new TypeError(`${type}.from() takes a ${type} that was sent in a message or in workerData`);
  }
  return { name: handle.name, buffer: cells.buffer, byteOffset: cells.byteOffset };
}

export function checkCount(what: string, count: number, least: number, most: number): void {
  if (Number.isInteger(count) && count >= least && count <= most) return;
  throw new RangeError(`${what} must be a whole number from ${least} to ${most}, not ${String(count)}`);
}

export function checkTimeout(timeout: number): void {
  if (typeof timeout !== 'number' || !(timeout >= 0)) {
    throw new RangeError(`A timeout must be a number of milliseconds, not ${String(timeout)}`);
  }
}

/** One timeout, spread over any number of waits. The clock is read only if there is a timeout. */
export class Timeout {
  #left: number;
  #deadline: number | undefined;

  constructor(milliseconds: number) {
    this.#left = milliseconds;
  }

  /** The time that is left, counted from the first time of asking. */
  left(): number {
    if (this.#left === 0 || this.#left === Number.POSITIVE_INFINITY) return this.#left;
    const now = performance.now();
    if (this.#deadline === undefined) this.#deadline = now + this.#left;
    else this.#left = Math.max(this.#deadline - now, 0);
    return this.#left;
  }

  /** Sleeps if the first cell holds `value`. False if the time ran out. */
  wait(cells: Int32Array, value: number): boolean {
    const left = this.left();
    return left > 0 && Atomics.wait(cells, 0, value, left) !== 'timed-out';
  }
}
