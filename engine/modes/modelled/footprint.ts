import type { BufferId } from '../../protocol/names.ts';
import type { Step, Stretch } from '../../protocol/trace.ts';
import { categoryOf } from './operation.ts';

/** A set of grains: aligned blocks of shared memory, all of one size. With a size of 1, a set of bytes. */
export class Grains {
  size = 0;
  readonly #byBuffer = new Map<BufferId, Set<number>>();

  constructor(private readonly grain: number) {}

  add({ buffer, offset, length }: Stretch): void {
    const grains = this.#of(buffer);
    this.size -= grains.size;
    for (let at = Math.floor(offset / this.grain); at * this.grain < offset + length; at++) grains.add(at);
    this.size += grains.size;
  }

  touches({ buffer, offset, length }: Stretch): boolean {
    const grains = this.#byBuffer.get(buffer);
    if (grains === undefined) return false;
    for (let at = Math.floor(offset / this.grain); at * this.grain < offset + length; at++) {
      if (grains.has(at)) return true;
    }
    return false;
  }

  meets(other: Grains): boolean {
    for (const [buffer, grains] of this.#byBuffer) {
      const others = other.#byBuffer.get(buffer);
      if (others !== undefined) for (const at of grains) if (others.has(at)) return true;
    }
    return false;
  }

  #of(buffer: BufferId): Set<number> {
    const grains = this.#byBuffer.get(buffer) ?? new Set();
    this.#byBuffer.set(buffer, grains);
    return grains;
  }
}

/** Steps from `from` up to but not including `to`. */
export interface StepRange {
  from: number;
  to: number;
}

/** One part of a quantum: before it had the token, or after. */
export interface Part {
  steps: StepRange | null;
  plainAccesses: number;
}

/** What a quantum did on the machine. */
export class Footprint {
  readonly reads: Grains;
  readonly writes: Grains;
  readonly parallel: Part = { steps: null, plainAccesses: 0 };
  readonly serial: Part = { steps: null, plainAccesses: 0 };

  constructor(grain: number) {
    this.reads = new Grains(grain);
    this.writes = new Grains(grain);
  }

  add({ index, access, request }: Step, holding: boolean): void {
    const part = holding ? this.serial : this.parallel;
    part.steps ??= { from: index, to: index };
    part.steps.to = index + 1;
    if (access === undefined || request === undefined) return;
    if (access.reads) this.reads.add(access);
    if (access.writes) this.writes.add(access);
    if (categoryOf(request) === 'plain') part.plainAccesses++;
  }
}
