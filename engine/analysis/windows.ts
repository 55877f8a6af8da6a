import { type BufferId, isControlPort, type ThreadName } from '../protocol/names.ts';
import type { RequestOf } from '../protocol/request.ts';
import type { Scalar } from '../protocol/scalar.ts';
import type { Step } from '../protocol/trace.ts';
import { Clocks, type Stamp } from './clocks.ts';
import { isReceipt, receivesMessage } from './communication.ts';
import { type Layout, layoutOf } from './layout.ts';
import { elementType, sharedBytes, valueFrom, writtenBytes } from './values.ts';

/** Two steps to be made in the other order: `earlier` is held until `later` has been made. */
export interface Swap {
  readonly earlier: number;
  readonly later: number;
}

/** A swap that makes a read see something else. All numbers are step indices. */
export interface Reordering extends Swap {
  /** The read or receipt. It is `later` if it moves back before a write, and `earlier` in the mirror case. */
  readonly read: number;
  /** The write or post that it would then see (the latest, if several), or -1 for what was there at the start. */
  readonly source: number;
  /** What it would read: an element, Bytes, or the preview of a message. Undefined for a resource. */
  readonly value: Scalar | undefined;
}

/** The steps of one thread that a read learnt of: those after step `after` (-1 for none), up to step `until`. */
export interface Span {
  readonly thread: ThreadName;
  readonly after: number;
  readonly until: number;
}

export interface ReadWindow {
  readonly read: number;
  /** The write or post that it saw (the latest, if several), or -1. */
  readonly source: number;
  readonly spans: readonly Span[];
  readonly reorderings: readonly Reordering[];
  /** On each side, the nearest write of another thread that lies outside the window. Trying it says what is in the way. */
  readonly beyond: readonly Swap[];
}

/** A read that later writes are still compared with. */
interface OpenRead {
  readonly step: Step;
  tries: number;
}

/** A promise that joins two chains of background calls leaves no mark in a trace, so only the nearest calls are offered. */
const NEAREST_EFFECTS = 2;
const LONGEST_CHAIN = 1000;

/** One pass over a trace that finds the reorderings of the reads that are `wanted`. */
class Sweep {
  readonly found: Reordering[] = [];
  readonly clocks: Clocks;
  /** By place: the writes so far. */
  readonly writes: (number[] | undefined)[];
  readonly #open: (OpenRead[] | undefined)[];
  readonly #receipts: number[][];
  /** By step: the step at which its thread took the task that it is part of, or -1. */
  readonly #tasks: number[] = [];
  readonly #latestTasks: number[] = [];
  readonly #shares = new Map<BufferId, RequestOf<'share'>>();

  constructor(
    readonly layout: Layout,
    readonly limit: number,
    readonly wanted: (read: Step) => boolean,
  ) {
    this.clocks = new Clocks(layout, 'flow');
    this.writes = new Array(layout.size);
    this.#open = new Array(layout.size);
    this.#receipts = layout.threads.map(() => []);
  }

  apply(step: Step): Stamp {
    const slot = this.layout.slots[step.index];
    if (step.event !== undefined) this.#latestTasks[slot] = step.index;
    this.#tasks.push(slot < 0 ? -1 : (this.#latestTasks[slot] ?? -1));
    if (step.request?.kind === 'share') this.#shares.set(step.request.buffer, step.request);
    if (step.event !== undefined && isReceipt(step)) this.#receive(step);
    const read = this.layout.read(step);
    const isWanted = read.length > 0 && this.wanted(step);
    if (isWanted) this.#moveBack(step, read);
    const stamp = this.clocks.apply(step);
    const written = this.layout.written(step);
    for (const place of written) listAt(this.writes, place).push(step.index);
    if (written.length > 0) this.#moveForward(step, written, stamp);
    if (isWanted) for (const place of read) listAt(this.#open, place).push({ step, tries: 2 * this.limit });
    return stamp;
  }

  #moveBack(read: Step, places: readonly number[]): void {
    const before = this.clocks.before(read);
    const isKnown = (write: number): boolean => this.#isKnown(before, read, this.layout.steps[write]);
    const pivots = new Set<number>();
    for (const place of places) {
      const writes = this.writes[place] ?? [];
      const stop = Math.max(0, writes.length - (read.type === 'effect' ? NEAREST_EFFECTS : this.limit));
      for (let at = writes.length - 1; at >= stop && !isKnown(writes[at]); at--) pivots.add(writes[at]);
    }
    for (const pivot of [...pivots].sort((a, b) => b - a).slice(0, this.limit)) {
      this.#offer(read, pivot, read.index, (write) => write < pivot || isKnown(write));
    }
  }

  #moveForward(write: Step, places: readonly number[], stamp: Stamp): void {
    const reads = new Set<Step>();
    for (const place of places) {
      const open = this.#open[place];
      if (open === undefined || open.length === 0) continue;
      for (const read of open) {
        if (!this.#isKnown(stamp, write, read.step)) reads.add(read.step);
        if (read.step.type === 'effect') read.tries = Math.min(read.tries, NEAREST_EFFECTS);
      }
      this.#open[place] = open.filter((read) => --read.tries > 0);
    }
    for (const read of reads) {
      const isMade = (other: number): boolean =>
        other < read.index || other === write.index || this.#isKnown(stamp, write, this.layout.steps[other]);
      this.#offer(read, read.index, write.index, isMade);
    }
  }

  /** Whether `step`, whose clock is `stamp`, depends on `other`. */
  #isKnown(stamp: Stamp, step: Step, other: Step): boolean {
    if (step.thread === other.thread && (step.type === 'effect' || other.type === 'effect'))
      return this.#leadsTo(other, step);
    return this.clocks.knows(stamp, other.type === 'effect' ? other.cause : other.index);
  }

  /** Whether a chain of callbacks runs from `other` to `step`, which the one clock of their thread cannot tell. */
  #leadsTo(other: Step, step: Step): boolean {
    const { steps } = this.layout;
    let link: Step | undefined = step;
    for (let count = 0; link !== undefined && link.index > other.index && count < LONGEST_CHAIN; count++) {
      const isCaused: boolean = link.type === 'effect' || link.event !== undefined || link.thread !== other.thread;
      if (!isCaused && other.type !== 'effect' && this.#tasks[link.index] <= other.index) return true;
      link = steps[isCaused ? link.cause : this.#tasks[link.index]];
    }
    return link === other;
  }

  /** `isMade` says which writes come before the read once it has moved. */
  #offer(read: Step, earlier: number, later: number, isMade: (write: number) => boolean): void {
    const places = this.layout.read(read);
    const sources = places.map((place) => this.writes[place]?.findLast(isMade) ?? -1);
    const source = sources.reduce((latest, other) => Math.max(latest, other));
    this.found.push({ read: read.index, earlier, later, source, value: this.#valueOf(read, places, sources) });
  }

  #valueOf(read: Step, places: readonly number[], sources: readonly number[]): Scalar | undefined {
    const { steps, offsets } = this.layout;
    if (read.access === undefined) return undefined;
    const only = sources.length === 1 ? steps[sources[0]] : undefined;
    const type = elementType(read);
    if (type && only?.access?.offset === read.access.offset && elementType(only) === type) return only.access.after;
    const share = this.#shares.get(read.access.buffer);
    const pieces = places.map((place, at) =>
      sources[at] < 0
        ? sharedBytes(share, offsets[place], offsets[place + 1])
        : writtenBytes(steps[sources[at]], offsets[place], offsets[place + 1]),
    );
    return valueFrom(read, pieces.join(''));
  }

  /** A message could have come before those from other ports or connections that its sender did not know had arrived. */
  #receive(step: Step): void {
    const { steps, slots } = this.layout;
    const receipts = this.#receipts[slots[step.index]];
    const posted = this.clocks.cause(step);
    const value = receivesMessage(step) ? (steps[step.cause].request as RequestOf<'post'>).preview : undefined;
    // A thread that is both client and server has one clock, which does not tell its exchanges apart.
    const isOwn = value === undefined && steps[step.cause]?.thread === step.thread;
    for (const earlier of receipts.slice(-this.limit).reverse()) {
      const other = steps[earlier];
      if (other.actor === step.actor || (isOwn ? this.#leadsTo(other, step) : this.clocks.knows(posted, earlier)))
        break;
      if (!this.wanted(other)) continue;
      this.found.push({ read: earlier, earlier, later: step.index, source: step.cause, value });
    }
    receipts.push(step.index);
  }
}

function listAt<Item>(lists: (Item[] | undefined)[], place: number): Item[] {
  lists[place] ??= [];
  return lists[place];
}

/**
 * The functionally distinct reorderings of a run: for each read that is `wanted`, about `limit` on either side, nearest
 * first. The limit keeps the pass linear.
 */
export function reorderingsOf(
  steps: readonly Step[],
  limit = 4,
  wanted = (_read: Step): boolean => true,
): Reordering[] {
  const sweep = new Sweep(layoutOf(steps), limit, wanted);
  for (const step of steps) sweep.apply(step);
  return sweep.found;
}

/** The window of the step at `index`. Undefined unless it reads memory, something in a resource that the run changes, a message or data. */
export function windowOf(steps: readonly Step[], index: number, limit = 32): ReadWindow | undefined {
  const layout = layoutOf(steps);
  const read = steps[index];
  const places = read === undefined ? [] : layout.read(read);
  if (read === undefined || (places.length === 0 && !isReceipt(read))) return undefined;
  const sweep = new Sweep(layout, limit, (step) => step === read);
  for (let at = 0; at < index; at++) sweep.apply(steps[at]);
  const source = places.reduce((latest, place) => Math.max(latest, sweep.writes[place]?.at(-1) ?? -1), -1);
  const before = sweep.clocks.before(read);
  const after = sweep.apply(read);
  for (let at = index + 1; at < steps.length; at++) sweep.apply(steps[at]);

  const spans = layout.threads
    .map((thread, slot) => ({ thread, after: before.entries[slot] - 1, until: after.entries[slot] - 1 }))
    .filter((span) => span.thread !== read.thread && span.until > span.after);
  const offered = new Set(sweep.found.flatMap(({ earlier, later }) => [earlier, later]));
  const outside = places
    .flatMap((place) => sweep.writes[place] ?? [])
    .filter((write) => !offered.has(write) && steps[write].thread !== read.thread)
    .sort((a, b) => a - b);
  const previous = outside.findLast((write) => write < index);
  const next = outside.find((write) => write > index);
  const beyond: Swap[] = [];
  if (previous !== undefined) beyond.push({ earlier: previous, later: index });
  if (next !== undefined) beyond.push({ earlier: index, later: next });
  return { read: index, source: places.length > 0 ? source : read.cause, spans, reorderings: sweep.found, beyond };
}

/**
 * Tasks that a thread might take in the other order: each with the `limit` before it from other sources, unless one of
 * them led to it. The rules of the event loop and the slack may still prevent the swap.
 */
export function taskSwapsOf(steps: readonly Step[], limit = 2): Swap[] {
  const layout = layoutOf(steps);
  const clocks = new Clocks(layout, 'flow');
  const tasks: Step[][] = layout.threads.map(() => []);
  const swaps: Swap[] = [];
  for (const step of steps) {
    const { event } = step;
    if (event !== undefined && !(event.type === 'message' && isControlPort(event.port))) {
      const taken = tasks[layout.slots[step.index]];
      const cause = clocks.cause(step);
      for (const other of taken.slice(-limit).reverse()) {
        if (other.actor === step.actor) break;
        if (!clocks.knows(cause, other.index)) swaps.push({ earlier: other.index, later: step.index });
      }
      taken.push(step);
    }
    clocks.apply(step);
  }
  return swaps;
}
