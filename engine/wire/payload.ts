import { kindOf } from '../protocol/kinds.ts';
import type { Request } from '../protocol/request.ts';
import { DEFINITIONS } from '../resources/definitions.ts';

/** The most data that one request may carry or ask for, and that one thread's requests may in all. */
export const MAX_REQUEST_BYTES = 64 * 2 ** 20;
export const MAX_THREAD_BYTES = 256 * 2 ** 20;

/** The most shared memory, written or not, that one thread may share. */
export const MAX_SHARED_BYTES = 4 * 2 ** 30;

/** How much data a request carries. */
export const payloadBytes = (request: Request): number => kindOf(request).payload(request, DEFINITIONS);

const megabytes = (bytes: number): string => `${(bytes / 2 ** 20).toLocaleString('en-US')} MB`;

/** Adds up what one run of a thread hands over, all of which stays in the trees and the trace. */
export class Allowance {
  #moved = 0;
  #shared = 0;

  /** Why the request is too much, if it is. `carried` is its `payloadBytes`. */
  spend(request: Request, carried: number): string | undefined {
    const bytes = request.kind === 'loadBytes' ? request.length : carried;
    this.#moved += bytes;
    if (request.kind === 'share') this.#shared += request.size;
    if (bytes > MAX_REQUEST_BYTES) return `One step may move at most ${megabytes(MAX_REQUEST_BYTES)} of data`;
    if (this.#shared > MAX_SHARED_BYTES) return `A thread may share at most ${megabytes(MAX_SHARED_BYTES)} of memory`;
    if (this.#moved <= MAX_THREAD_BYTES) return undefined;
    return `A thread may move at most ${megabytes(MAX_THREAD_BYTES)} of messages, file data and shared memory in one run`;
  }
}
