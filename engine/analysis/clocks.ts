import type { ThreadName } from '../protocol/names.ts';
import type { Access, Step } from '../protocol/trace.ts';
import { isCallStep } from './calls.ts';
import { type Layout, layoutOf } from './layout.ts';

/**
 * `flow` merges at every write and read: it says what a step could depend on. `sync` merges only where the JavaScript
 * memory model synchronises: it is happens-before.
 */
export type Relation = 'flow' | 'sync';

/** By thread: one more than the index of its latest step that is known. Never changed, so it is shared freely. */
type Entries = readonly number[];

/** A clock. The entry of thread `slot` is `time`, so that a thread's own steps need no new array. */
export interface Stamp {
  readonly entries: Entries;
  /** -1 if this is not the clock of a thread. */
  readonly slot: number;
  readonly time: number;
}

function join(entries: Entries, owner: number, other: Stamp | undefined): Entries {
  if (other === undefined) return entries;
  // Whoever knows a step knows all that the step knew.
  if (other.slot >= 0 && (other.slot === owner || entries[other.slot] >= other.time)) return entries;
  const joined = entries.slice();
  for (let slot = 0; slot < joined.length; slot++)
    if (other.entries[slot] > joined[slot]) joined[slot] = other.entries[slot];
  if (other.slot >= 0) joined[other.slot] = other.time;
  return joined;
}

function union(old: Stamp | undefined, stamp: Stamp): Stamp {
  if (old === undefined) return stamp;
  if (old.slot >= 0 && stamp.slot >= 0 && (old.slot === stamp.slot || stamp.entries[old.slot] >= old.time))
    return stamp;
  const own = stamp.slot < 0 ? stamp.entries : stamp.entries.with(stamp.slot, stamp.time);
  return { entries: join(own, -1, old), slot: -1, time: 0 };
}

/** Vector clocks along a run. Only the present ones are kept, so memory does not grow with steps times threads. */
export class Clocks {
  readonly #layout: Layout;
  readonly #relation: Relation;
  readonly #zero: Entries;
  readonly #threads: Stamp[];
  readonly #places: (Stamp | undefined)[];
  /** By place: the last write to it. */
  readonly #writes: (Access | undefined)[];
  readonly #waitLists = new Map<string, Stamp>();
  /** For each step that is a cause: the last step that it causes. Its clock is kept until then. */
  readonly #lastUse = new Map<number, number>();
  readonly #causes = new Map<number, Stamp>();

  constructor(layout: Layout, relation: Relation) {
    this.#layout = layout;
    this.#relation = relation;
    this.#zero = layout.threads.map(() => 0);
    this.#threads = layout.threads.map((_, slot) => ({ entries: this.#zero, slot, time: 0 }));
    this.#places = new Array(layout.size);
    this.#writes = new Array(relation === 'sync' ? layout.size : 0);
    for (const step of layout.steps) {
      const cause = this.#causeOf(step);
      if (cause >= 0) this.#lastUse.set(cause, step.index);
    }
  }

  /** What a step knows before it looks at anything. Ask before applying it. */
  before(step: Step): Stamp {
    return step.type === 'effect' ? this.cause(step) : this.#threads[this.#layout.slots[step.index]];
  }

  /** The clock of a step's cause. Ask before applying the step. */
  cause(step: Step): Stamp {
    return this.#causes.get(this.#causeOf(step)) ?? { entries: this.#zero, slot: -1, time: 0 };
  }

  /** Whether the step at `index`, which is not an `effect`, is in the past of a clock. */
  knows(stamp: Stamp, index: number): boolean {
    const slot = this.#layout.slots[index];
    return (slot === stamp.slot ? stamp.time : stamp.entries[slot]) > index;
  }

  /** Takes the next step of the trace, and gives its clock. */
  apply(step: Step): Stamp {
    const { index } = step;
    const cause = this.#causeOf(step);
    // A background call takes effect by itself: its thread learns of it only from its completion.
    const slot = step.type === 'effect' ? -1 : this.#layout.slots[index];
    let entries = slot < 0 ? this.#zero : this.#threads[slot].entries;
    if (cause >= 0) {
      entries = join(entries, slot, this.#causes.get(cause));
      if (this.#lastUse.get(cause) === index) this.#causes.delete(cause);
    }
    if (step.access?.reads) entries = this.#readMemory(entries, slot, step);
    else if (isCallStep(step)) entries = this.#readResource(entries, slot, step);
    if (step.global && (step.type === 'kill' || step.request?.kind === 'exit'))
      entries = this.#joinWorkers(entries, slot);
    const waitList = this.#relation === 'sync' ? waitListOf(step) : undefined;
    if (waitList !== undefined) entries = join(entries, slot, this.#waitLists.get(waitList));

    const stamp = { entries, slot, time: index + 1 };
    if (slot >= 0) this.#threads[slot] = stamp;
    if (waitList !== undefined) this.#waitLists.set(waitList, stamp);
    if (this.#lastUse.has(index)) this.#causes.set(index, stamp);
    if (step.access?.writes) this.#writeMemory(stamp, index, step.access);
    else for (const place of this.#layout.written(step)) this.#places[place] = union(this.#places[place], stamp);
    return stamp;
  }

  /** Writes that arrive together are all in the past of their receipt. */
  #causeOf(step: Step): number {
    return step.event === undefined ? step.cause : (this.#layout.senders(step).at(-1) ?? step.cause);
  }

  #readMemory(known: Entries, slot: number, step: Step): Entries {
    const access = step.access as Access;
    const first = this.#layout.first[step.index];
    const end = this.#layout.end[step.index];
    if (this.#relation === 'flow') {
      let entries = known;
      for (let place = first; place < end; place++) entries = join(entries, slot, this.#places[place]);
      return entries;
    }
    const write = this.#writes[first];
    if (!access.atomic || !write?.atomic || write.offset !== access.offset || write.length !== access.length)
      return known;
    for (let place = first + 1; place < end; place++) if (this.#writes[place] !== write) return known;
    return join(known, slot, this.#places[first]);
  }

  #writeMemory(stamp: Stamp, index: number, access: Access): void {
    for (let place = this.#layout.first[index]; place < this.#layout.end[index]; place++) {
      if (this.#relation === 'flow') {
        this.#places[place] = union(this.#places[place], stamp);
      } else {
        this.#places[place] = access.atomic ? stamp : undefined;
        this.#writes[place] = access;
      }
    }
  }

  /** The calls on one thing are ordered, so a lock file, say, does protect memory. */
  #readResource(known: Entries, slot: number, step: Step): Entries {
    let entries = known;
    for (const place of [...this.#layout.read(step), ...this.#layout.written(step)]) {
      entries = join(entries, slot, this.#places[place]);
    }
    return entries;
  }

  /** A thread that ends stops the workers below it, and waits until they have stopped. */
  #joinWorkers(known: Entries, slot: number): Entries {
    const below = `${this.#layout.threads[slot]}.`;
    let entries = known;
    this.#layout.threads.forEach((name, other) => {
      if (name.startsWith(below)) entries = join(entries, slot, this.#threads[other]);
    });
    return entries;
  }
}

/** The waits and notifies on one cell pass through one critical section, and so synchronise in turn. */
function waitListOf({ request }: Step): string | undefined {
  const enters = request?.kind === 'wait' || request?.kind === 'waitAsync' || request?.kind === 'notify';
  return enters ? `${request.buffer}:${request.offset}` : undefined;
}

/** For each thread, how many of its steps are known. */
export type VectorClock = Readonly<Record<ThreadName, number>>;

/** The clocks of the steps at `indices`, in the same order, from one pass over the trace. */
export function clocksAt(steps: readonly Step[], indices: readonly number[], relation: Relation): VectorClock[] {
  const layout = layoutOf(steps);
  const clocks = new Clocks(layout, relation);
  const last = indices.reduce((most, index) => Math.max(most, index), -1);
  const found = new Map<number, VectorClock>(indices.map((index) => [index, {}]));
  const counts = layout.threads.map(() => 0);
  const ordinals = new Int32Array(last + 2);
  for (let index = 0; index <= last; index++) {
    const { entries, slot, time } = clocks.apply(steps[index]);
    if (slot >= 0) ordinals[time] = ++counts[slot];
    if (!found.has(index)) continue;
    const pairs = layout.threads.map((name, other) => [name, ordinals[other === slot ? time : entries[other]]]);
    found.set(index, Object.fromEntries(pairs));
  }
  return indices.map((index) => found.get(index) as VectorClock);
}
