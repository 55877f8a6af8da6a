import type { BufferId } from '../../protocol/names.ts';
import { type AccessCall, lengthOf, mayWrite } from './operation.ts';

export const UNTOUCHED = 0;
export const SHARED = 1;

/** The entry of a grain that is private to the thread with this number. */
export const ownerMark = (thread: number): number => thread + 2;

export const grainCount = (size: number, grain: number): number => Math.ceil(size / grain);

/** Says of each grain whether it is untouched, shared, or private to one thread. Only the token's holder changes it. */
export class SharingTable {
  constructor(
    private readonly grain: number,
    private readonly entriesOf: (buffer: BufferId) => Int32Array,
  ) {}

  /** Whether the access uses only the thread's own data, or reads shared data. */
  permits(owner: number, call: AccessCall): boolean {
    const entries = this.entriesOf(call.buffer);
    const writes = mayWrite(call);
    for (let at = this.#first(call), last = this.#last(call); at <= last; at++) {
      if (entries[at] !== owner && (writes || entries[at] !== SHARED)) return false;
    }
    return true;
  }

  /** Whether another thread has used what the access touches, since this one last wrote it. */
  isShared(owner: number, call: AccessCall): boolean {
    const entries = this.entriesOf(call.buffer);
    for (let at = this.#first(call), last = this.#last(call); at <= last; at++) {
      if (entries[at] !== owner && entries[at] !== UNTOUCHED) return true;
    }
    return false;
  }

  /** A write, or a first touch, makes a grain private. Reading another's makes it shared. */
  claim(owner: number, call: AccessCall): void {
    const entries = this.entriesOf(call.buffer);
    const writes = mayWrite(call);
    for (let at = this.#first(call), last = this.#last(call); at <= last; at++) {
      const entry = writes || entries[at] === UNTOUCHED || entries[at] === owner ? owner : SHARED;
      if (entries[at] !== entry) entries[at] = entry;
    }
  }

  #first(call: AccessCall): number {
    return Math.floor(call.offset / this.grain);
  }

  #last(call: AccessCall): number {
    return Math.floor((call.offset + lengthOf(call) - 1) / this.grain);
  }
}
