import type { Hint } from '../../protocol/hint.ts';
import type { BufferId } from '../../protocol/names.ts';
import type { Call } from '../../protocol/request.ts';
import type { Scalar } from '../../protocol/scalar.ts';
import type { RequestResult } from './operation.ts';

interface Address {
  readonly buffer: BufferId;
  readonly offset: number;
}

/** An access that only looked like a lock is never unlocked, so the oldest are forgotten. */
const MOST_HELD = 16;

const isZero = (value: Scalar | undefined): boolean => value === 0 || value === '0';

export const sameAddress = (a: Address | undefined, b: Address): boolean =>
  a !== undefined && a.offset === b.offset && a.buffer === b.buffer;

/**
 * The locks that one thread holds or is taking. `heddle/sync` says so in hints. For a lock built on `Atomics`, a
 * compare-and-swap or an exchange away from 0 takes it, and an atomic write of 0 by the same thread releases it.
 */
export class Locks {
  #named: Address[] = [];
  #inferred: Address[] = [];
  /** The thread is acquiring or waiting on a `heddle/sync` object, whose hints say what its accesses mean. */
  inside = false;
  #released: Address | undefined;

  get holding(): boolean {
    return this.#named.length > 0 || this.#inferred.length > 0;
  }

  /** Whether a `notify` here belongs to an unlock. */
  isLock(address: Address): boolean {
    return sameAddress(this.#released, address) || this.#named.some((lock) => sameAddress(lock, address));
  }

  /** Returns whether the hint is an unlock. */
  hint(hint: Hint): boolean {
    if (hint.type !== 'sync') return false;
    this.inside = hint.action === 'acquiring' || hint.action === 'waiting';
    if (hint.object !== 'Mutex' && hint.object !== 'RwLock') return false;
    if (hint.action === 'acquiring') add(this.#named, hint);
    else if (hint.action === 'abandoned' || hint.action === 'released') remove(this.#named, hint);
    return hint.action === 'released';
  }

  /** Returns whether the atomic access is an unlock. */
  access(call: Call & Address, { before, after }: RequestResult): boolean {
    if (before === after) return false;
    if (isZero(after)) {
      const released = this.#inferred.length > 0 && remove(this.#inferred, call);
      if (released) this.#released = call;
      return released;
    }
    const swaps = call.kind === 'compareExchange' || (call.kind === 'update' && call.operator === 'exchange');
    if (swaps && isZero(before) && !this.inside) {
      remove(this.#inferred, call);
      add(this.#inferred, call);
    }
    return false;
  }

  forget(): void {
    this.#named = [];
    this.#inferred = [];
  }

  copyFrom(other: Locks): void {
    this.#named = [...other.#named];
    this.#inferred = [...other.#inferred];
    this.inside = other.inside;
    this.#released = other.#released;
  }
}

function add(locks: Address[], address: Address): void {
  if (locks.push(address) > MOST_HELD) locks.shift();
}

function remove(locks: Address[], address: Address): boolean {
  for (let at = locks.length - 1; at >= 0; at--) {
    if (!sameAddress(locks[at], address)) continue;
    locks.splice(at, 1);
    return true;
  }
  return false;
}
