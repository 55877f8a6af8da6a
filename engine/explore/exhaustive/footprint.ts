import type { Machine } from '../../machine/machine.ts';
import { type Move, roleOf } from '../../machine/move.ts';
import type { BufferId, ThreadName } from '../../protocol/names.ts';
import type { Step, Stretch } from '../../protocol/trace.ts';

/** Something that moves can conflict on: a thread, four bytes of memory, or a name of the machine's. */
export class Place {
  /** The latest touch on the path that is being explored; see order.ts. */
  last: Touch | undefined = undefined;
  /** For a thread: its entry in vector clocks, or -1 until it has one. */
  chain = -1;
  /** Whether a loop has been seen to wait on it, so that a write to it can park a thread. */
  polled = false;
}

export interface Touch {
  readonly place: Place;
  /** A bit for each byte of the place. */
  readonly mask: number;
  readonly writes: boolean;
  readonly depth: number;
  previous: Touch | undefined;
  previousWrite: Touch | undefined;
}

function touchOf(place: Place, mask: number, writes: boolean, depth: number): Touch {
  return { place, mask, writes, depth, previous: undefined, previousWrite: undefined };
}

const WHOLE = 0b1111;

/** All that one move did which another could notice. Moves whose footprints do not conflict commute. */
export interface Footprint {
  readonly move: Move;
  /** The move's first step. */
  readonly step: Step;
  /** How many moves of the path came before it. */
  readonly depth: number;
  /** The thread in whose order the move stands. Undefined for a background effect, and needless for a global move. */
  readonly thread: Place | undefined;
  readonly touches: readonly Touch[];
  readonly global: boolean;
  /** The move does nothing but access memory: it is enabled whenever its thread gets there, and disables nothing. */
  readonly plain: boolean;
}

export function conflict(a: Footprint, b: Footprint): boolean {
  if (a.global || b.global || (a.thread === b.thread && a.thread !== undefined)) return true;
  for (let i = 0; i < a.touches.length; i++) {
    const left = a.touches[i];
    for (let k = 0; k < b.touches.length; k++) {
      const right = b.touches[k];
      if (left.place === right.place && (left.writes || right.writes) && (left.mask & right.mask) !== 0) return true;
    }
  }
  return false;
}

/** Whether it can be told, without trying, what `later` would do if it came before `earlier`. */
export function isForeseeable(later: Footprint, earlier: Footprint): boolean {
  if (!later.plain || later.step.request?.kind !== 'compareExchange') return later.plain;
  const [own, other] = [later.step.request, earlier.step.request];
  return (
    earlier.plain && other !== undefined && 'type' in other && other.type === own.type && other.offset === own.offset
  );
}

/** The footprint of `later` if it came before `earlier`: a compare-and-swap only writes if it succeeds. */
export function madeBefore(later: Footprint, earlier: Footprint): Footprint {
  const { request, access } = later.step;
  if (request?.kind !== 'compareExchange') return later;
  const writes = earlier.step.access?.before === request.expected;
  if (writes === access?.writes) return later;
  return { ...later, touches: later.touches.map(({ place, mask, depth }) => touchOf(place, mask, writes, depth)) };
}

/** A longer stretch of memory is taken to conflict with everything, since a place for each word would cost too much. */
const LONGEST_STRETCH = 1 << 14;

function isVast({ access, watched }: Step): boolean {
  if (access !== undefined && access.length > LONGEST_STRETCH) return true;
  return watched.length > 0 && watched.some(({ length }) => length > LONGEST_STRETCH);
}

const NO_TOUCHES: readonly Touch[] = [];

/** Makes moves on a machine and takes their footprints. */
export class Footprints {
  /** Until some access is not atomic, there can be no data race. */
  sawNonAtomic = false;
  /** By `Move.owner`. */
  readonly #threads: Place[] = [];
  readonly #names = new Map<string, Place>();
  readonly #words = new Map<BufferId, Map<number, Place>>();

  constructor(readonly machine: Machine) {}

  /** Makes a move whose footprint is not needed. */
  pass(move: Move): Step {
    const step = this.machine.make(move);
    const { access } = step;
    if (access?.atomic === false) this.sawNonAtomic = true;
    if (this.machine.mayPoll && move.kind === 'run' && access?.before === access?.after) this.#notePolled(move.actor);
    return step;
  }

  make(move: Move, depth: number): Footprint {
    const { machine } = this;
    const step = this.pass(move);
    if (step.global || isVast(step))
      return { move, step, depth, thread: undefined, touches: NO_TOUCHES, global: true, plain: false };
    const thread = roleOf(move.kind) === 'background' ? undefined : this.#threadOf(move);
    const touches = this.#touchesOf(step, depth);
    let plain = isPlain(step);
    if (machine.last !== step) {
      for (const local of machine.trace(step.index + 1)) {
        plain &&= isUnobservable(local);
        // What a local step reads does not count: a `terminate` reads its worker's life, but only enables a kill.
        for (const name of local.writes) {
          const place = placeIn(this.#names, name);
          if (touches.at(-1)?.place !== place) touches.push(touchOf(place, WHOLE, true, depth));
        }
      }
    }
    return { move, step, depth, thread, touches, global: false, plain };
  }

  #threadOf({ owner }: Move): Place {
    while (this.#threads.length <= owner) this.#threads.push(new Place());
    return this.#threads[owner];
  }

  #touchesOf({ access, watched, reads, writes }: Step, depth: number): Touch[] {
    const isOneWord = access?.length === 4 && (access.offset & 3) === 0;
    if (isOneWord && watched.length + reads.length + writes.length === 0) {
      return [touchOf(placeIn(this.#wordsOf(access.buffer), access.offset), WHOLE, access.writes, depth)];
    }
    if (access === undefined && watched.length + reads.length === 0 && writes.length === 1) {
      return [touchOf(placeIn(this.#names, writes[0]), WHOLE, true, depth)];
    }
    const touches: Touch[] = [];
    if (access !== undefined) this.#touchMemory(touches, access, access.writes, depth);
    for (const stretch of watched) this.#touchMemory(touches, stretch, false, depth);
    for (const name of reads) touches.push(touchOf(placeIn(this.#names, name), WHOLE, false, depth));
    for (const name of writes) touches.push(touchOf(placeIn(this.#names, name), WHOLE, true, depth));
    return touches;
  }

  #wordsOf(buffer: BufferId): Map<number, Place> {
    let words = this.#words.get(buffer);
    if (words === undefined) {
      words = new Map();
      this.#words.set(buffer, words);
    }
    return words;
  }

  #notePolled(thread: ThreadName): void {
    const polled = this.machine.polled(thread);
    if (polled === undefined) return;
    for (const name of polled.names) placeIn(this.#names, name).polled = true;
    const touches: Touch[] = [];
    for (const stretch of polled.memory) this.#touchMemory(touches, stretch, false, 0);
    for (const { place } of touches) place.polled = true;
  }

  #touchMemory(touches: Touch[], { buffer, offset, length }: Stretch, writes: boolean, depth: number): void {
    const words = this.#wordsOf(buffer);
    const end = offset + length;
    for (let start = offset - (offset & 3); start < end; start += 4) {
      const mask = (WHOLE << Math.max(0, offset - start)) & (WHOLE >> Math.max(0, start + 4 - end));
      touches.push(touchOf(placeIn(words, start), mask, writes, depth));
    }
  }
}

function placeIn<Key>(places: Map<Key, Place>, key: Key): Place {
  let place = places.get(key);
  if (place === undefined) {
    place = new Place();
    places.set(key, place);
  }
  return place;
}

/** It is safe for any request not to be plain: its races are then tried on the machine, which costs only time. */
function isPlain({ request, access, watched, type }: Step): boolean {
  if (type !== 'request' || watched.length > 0) return false;
  switch (request?.kind) {
    case 'load':
    case 'store':
    case 'update':
    case 'compareExchange':
    case 'loadBytes':
    case 'storeBytes':
      return access !== undefined;
    case 'start':
      return true;
    default:
      return false;
  }
}

/** No thread can see a hint or output. */
const isUnobservable = ({ request }: Step): boolean => request?.kind === 'hint' || request?.kind === 'output';
