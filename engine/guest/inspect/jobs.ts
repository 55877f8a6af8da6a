import { types } from 'node:util';
import { isObject } from './preview.ts';
import type { TrackedAsyncTask } from './task.ts';

const { isArray, prototype: arrays } = Array;
const { getOwnPropertyDescriptor } = Object;

const ownValue = (holder: object, key: string | number): unknown =>
  types.isProxy(holder) ? undefined : getOwnPropertyDescriptor(holder, key)?.value;

/**
 * A pool or a driver that is busy queues a job, and starts it later from whichever task makes room. This remembers whose
 * job it is. A queue is an array, or anything else with the methods `push` and `shift`.
 */
export class Jobs {
  readonly #owners = new WeakMap<object, TrackedAsyncTask>();

  /** The job that a call is about to add to a queue. */
  static added(callee: unknown, [job]: readonly unknown[]): object | undefined {
    return isObject(job) && isObject(callee) && (callee === arrays.push || ownValue(callee, 'name') === 'push')
      ? job
      : undefined;
  }

  /** The job that a call is about to take from an array. */
  static taken(callee: unknown, queue: unknown): unknown {
    return callee === arrays.shift && isArray(queue) ? ownValue(queue, 0) : undefined;
  }

  add(job: object, owner: TrackedAsyncTask): void {
    this.#owners.set(job, owner);
  }

  /** It stays known, since a job may pass through several queues. */
  ownerOf(job: unknown): TrackedAsyncTask | undefined {
    return isObject(job) ? this.#owners.get(job) : undefined;
  }
}
