import { appended, ReusedList } from '../../machine/collections/lists.ts';
import { roleOf } from '../../machine/move.ts';
import type { Footprint, Place, Touch } from './footprint.ts';

/** A move on the path, with its place in the happens-before order. */
export interface Entry {
  readonly footprint: Footprint;
  /** A chain is a thread, or a series of background effects that follow each other. -1 for a global move. */
  readonly chain: number;
  /** For each chain, the depth of its last move that happens before this one, plus 1. Missing entries are 0. */
  readonly clock: readonly number[];
  /** The depth of the latest global move up to this one, or -1. All that came before it happens before all after. */
  readonly floor: number;
  /** The depths of the moves that this one conflicts with, where nothing else orders the two: its races. */
  readonly rivals: readonly number[];
  /** The depths of the moves that it directly follows since `floor`, rivals included. */
  readonly follows: readonly number[];
  /** The depth of the move before it in its chain, or -1. */
  readonly previous: number;
}

const NONE: readonly number[] = [];

/** Adds to a set of depths that is kept deepest first. Returns false if it was there already. */
function addDepth(set: ReusedList<number>, depth: number): boolean {
  const { items } = set;
  let at = set.length;
  while (at > 0 && items[at - 1] < depth) at--;
  if (at > 0 && items[at - 1] === depth) return false;
  for (let to = set.length++; to > at; to--) items[to] = items[to - 1];
  items[at] = depth;
  return true;
}

/** The happens-before order of a path that grows and shrinks at its end. */
export class Order {
  readonly entries: Entry[] = [];
  /** The depth of each chain's last move. */
  readonly #tips: number[] = [];
  readonly #effectChains: number[] = [];
  readonly #candidates = new ReusedList<number>();

  /** Whether the move at depth `earlier` happens before the one at `later`, which is deeper. */
  precedes(earlier: number, later: number): boolean {
    const { floor, clock } = this.entries[later];
    return earlier <= floor || covers(clock, this.entries[earlier].chain, earlier);
  }

  /**
   * The depth of the first move since the last global one that does not happen before all the moves from `fresh` up to the
   * next global one. It is at most `fresh`.
   */
  firstUnordered(fresh: number): number {
    const { entries } = this;
    const floor = fresh === 0 ? -1 : entries[fresh - 1].floor;
    let first = fresh;
    for (let chain = 0; chain < this.#tips.length; chain++) {
      let depth = this.#tips[chain];
      while (depth >= fresh) depth = entries[depth].previous;
      if (depth <= floor) continue;
      let known = depth + 1;
      for (let later = fresh; later < entries.length && entries[later].floor === floor; later++) {
        const { clock } = entries[later];
        known = Math.min(known, chain < clock.length ? clock[chain] : 0);
      }
      for (; depth > floor && depth >= known; depth = entries[depth].previous) first = Math.min(first, depth);
    }
    return first;
  }

  /** The depth of the move that holds step `index`, or -1 if that was before the path. */
  depthOfStep(index: number): number {
    let low = -1;
    let high = this.entries.length - 1;
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.entries[middle].footprint.step.index <= index) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  /** Unless `mayRace`, a global move is given no rivals, which saves looking for them. */
  push(footprint: Footprint, mayRace = true): void {
    const { entries } = this;
    const depth = entries.length;
    const floor = depth === 0 ? -1 : entries[depth - 1].floor;
    if (footprint.global) {
      const rivals = floor === depth - 1 || !mayRace ? NONE : this.#latestSince(floor);
      entries.push({ footprint, chain: -1, clock: NONE, floor: depth, rivals, follows: rivals, previous: -1 });
      return;
    }
    const { thread, step } = footprint;
    if (thread?.chain === -1) thread.chain = this.#tips.push(-1) - 1;
    const own = thread === undefined ? -1 : this.#tips[thread.chain];
    const cause = step.cause < 0 ? -1 : this.depthOfStep(step.cause);

    const { touches } = footprint;
    const candidates = this.#candidates;
    candidates.length = 0;
    for (let at = 0; at < touches.length; at++) findConflicts(touches[at], floor, candidates);
    for (let at = 0; at < touches.length; at++) link(touches[at]);
    const isCauseRival = cause > floor && !addDepth(candidates, cause);
    if (own > floor) addDepth(candidates, own);

    // What is covered by a later candidate drops out, which leaves the moves that this one directly follows.
    const clock = candidates.length === 0 ? [] : entries[candidates.items[0]].clock.slice();
    let rivals = NONE;
    let follows = NONE;
    for (let at = 0; at < candidates.length; at++) {
      const earlier = candidates.items[at];
      const entry = entries[earlier];
      if (at > 0 && covers(clock, entry.chain, earlier)) continue;
      if (at > 0) merge(clock, entry.clock);
      follows = appended(follows, earlier);
      // A kill can come between any two moves of its thread.
      const isRival = earlier === own ? roleOf(footprint.move.kind) === 'interrupt' : earlier !== cause || isCauseRival;
      if (isRival) rivals = at === 0 ? follows : appended(rivals, earlier);
    }
    const chain = thread?.chain ?? this.#chainForEffect(clock, floor);
    while (clock.length <= chain) clock.push(0);
    clock[chain] = depth + 1;
    entries.push({ footprint, chain, clock, floor, rivals, follows, previous: this.#tips[chain] });
    this.#tips[chain] = depth;
  }

  pop(): void {
    const { footprint, chain, previous } = this.entries.pop() as Entry;
    if (chain < 0) return;
    this.#tips[chain] = previous;
    for (let at = footprint.touches.length - 1; at >= 0; at--) unlink(footprint.touches[at]);
  }

  /** The moves after `floor` that happen before no other. */
  #latestSince(floor: number): readonly number[] {
    const tips = this.#tips;
    let latest = NONE;
    for (let chain = 0; chain < tips.length; chain++) {
      const tip = tips[chain];
      let isLatest = tip > floor;
      for (let other = 0; isLatest && other < tips.length; other++) {
        isLatest = tips[other] <= tip || !covers(this.entries[tips[other]].clock, chain, tip);
      }
      if (isLatest) latest = appended(latest, tip);
    }
    return latest;
  }

  /** Effects share chains where they can, or clocks would grow with every one. */
  #chainForEffect(clock: readonly number[], floor: number): number {
    const free = this.#effectChains.find(
      (chain) => this.#tips[chain] <= floor || covers(clock, chain, this.#tips[chain]),
    );
    if (free !== undefined) return free;
    this.#effectChains.push(this.#tips.length);
    return this.#tips.push(-1) - 1;
  }
}

const covers = (clock: readonly number[], chain: number, depth: number): boolean =>
  chain < clock.length && clock[chain] > depth;

function merge(clock: number[], other: readonly number[]): void {
  for (let chain = 0; chain < other.length; chain++) {
    if (chain === clock.length) clock.push(other[chain]);
    else if (other[chain] > clock[chain]) clock[chain] = other[chain];
  }
}

/** Adds the earlier touches that conflict with `touch`, back to the last write of each of its bytes. */
function findConflicts({ place, mask, writes }: Touch, floor: number, depths: ReusedList<number>): void {
  let open = mask;
  let other = writes ? place.last : lastWrite(place);
  while (other !== undefined && other.depth > floor && open !== 0) {
    if ((other.mask & open) !== 0) addDepth(depths, other.depth);
    if (other.writes) open &= ~other.mask;
    other = writes ? other.previous : other.previousWrite;
  }
}

const lastWrite = ({ last }: Place): Touch | undefined =>
  last === undefined || last.writes ? last : last.previousWrite;

function link(touch: Touch): void {
  const { place } = touch;
  touch.previous = place.last;
  touch.previousWrite = lastWrite(place);
  place.last = touch;
}

function unlink(touch: Touch): void {
  touch.place.last = touch.previous;
  touch.previous = undefined;
  touch.previousWrite = undefined;
}
