import type { BufferId, ThreadName } from '../protocol/names.ts';
import type { ResourceUse } from '../protocol/resource.ts';
import type { Access, Step } from '../protocol/trace.ts';
import { DEFINITIONS } from '../resources/definitions.ts';
import { isCallStep } from './calls.ts';
import { Deliveries } from './transfers.ts';

const NONE: readonly number[] = [];

/**
 * Numbers the threads and the *places* of one trace, so that analyses can keep their state in flat arrays. Buffers are
 * cut wherever any access begins or ends, so each access covers a whole range of places, whatever its width.
 */
export class Layout {
  /** In order of first step. */
  readonly threads: ThreadName[] = [];
  /** By step: the position of its thread in `threads`, or -1 for the clock. */
  readonly slots: number[];
  /** By step: the first place of its memory access, and the place after its last. Equal if it has none. */
  readonly first: number[];
  readonly end: number[];
  /** By place of memory: its first byte. The next place begins where it ends. */
  readonly offsets: number[] = [];
  /** How many places there are, those of resources included. */
  size = 0;
  readonly #names = new Map<string, number>();
  readonly #deliveries = new Deliveries();

  /** `steps` begin at the start of the run. */
  constructor(readonly steps: readonly Step[]) {
    this.slots = new Array(steps.length).fill(-1);
    this.first = new Array(steps.length).fill(0);
    this.end = new Array(steps.length).fill(0);
    const slots = new Map<ThreadName, number>();
    const cuts = new Map<BufferId, Map<number, number>>();
    const uses: Step[] = [];
    for (const step of steps) {
      const { thread, access } = step;
      if (thread === undefined) continue;
      let slot = slots.get(thread);
      if (slot === undefined) {
        slot = this.threads.push(thread) - 1;
        slots.set(thread, slot);
      }
      this.slots[step.index] = slot;
      if (access !== undefined) addCuts(cuts, access);
      else if (isCallStep(step) || step.event?.type === 'resource') uses.push(step);
    }
    this.#numberMemory(cuts);
    if (uses.some(({ event }) => event !== undefined)) for (const step of uses) this.#deliveries.apply(step);
    for (const step of uses) {
      if (step.event !== undefined) continue;
      const definition = DEFINITIONS.get((step.request as ResourceUse).resource);
      for (const name of step.writes)
        if (definition.carriesData(name) && !this.#names.has(name)) this.#names.set(name, this.size++);
    }
  }

  /** The places that a step reads. What no call changes in a resource has none. */
  read(step: Step): readonly number[] {
    if (step.access !== undefined) return step.access.reads ? this.#range(step) : NONE;
    return isCallStep(step) ? this.#named(step.reads) : NONE;
  }

  written(step: Step): readonly number[] {
    if (step.access !== undefined) return step.access.writes ? this.#range(step) : NONE;
    return isCallStep(step) ? this.#named(step.writes) : NONE;
  }

  /** The steps that sent what this one takes from a connection: data, or the end of it. */
  senders({ event, index }: Step): readonly number[] {
    return (event?.type === 'resource' && this.#deliveries.senders.get(index)) || NONE;
  }

  #numberMemory(cuts: Map<BufferId, Map<number, number>>): void {
    for (const places of cuts.values()) {
      for (const offset of [...places.keys()].sort((a, b) => a - b)) places.set(offset, this.offsets.push(offset) - 1);
    }
    this.size = this.offsets.length;
    for (const { access, index } of this.steps) {
      if (access === undefined) continue;
      const places = cuts.get(access.buffer) as Map<number, number>;
      this.first[index] = places.get(access.offset) as number;
      this.end[index] = places.get(access.offset + access.length) as number;
    }
  }

  #range({ index }: Step): number[] {
    if (this.end[index] === this.first[index] + 1) return [this.first[index]];
    const places: number[] = [];
    for (let place = this.first[index]; place < this.end[index]; place++) places.push(place);
    return places;
  }

  #named(names: readonly string[]): number[] {
    return names.flatMap((name) => this.#names.get(name) ?? NONE);
  }
}

function addCuts(cuts: Map<BufferId, Map<number, number>>, { buffer, offset, length }: Access): void {
  let places = cuts.get(buffer);
  if (places === undefined) {
    places = new Map();
    cuts.set(buffer, places);
  }
  places.set(offset, 0);
  places.set(offset + length, 0);
}

const LONG_TRACE = 2000;
const layouts = new WeakMap<readonly Step[], Layout>();

/** A long trace is laid out once, however many analyses look at it. */
export function layoutOf(steps: readonly Step[]): Layout {
  if (steps.length < LONG_TRACE) return new Layout(steps);
  let layout = layouts.get(steps);
  if (layout?.slots.length !== steps.length) {
    layout = new Layout(steps);
    layouts.set(steps, layout);
  }
  return layout;
}
