import type { Bytes } from '../../protocol/scalar.ts';
import { host } from '../core/link.ts';
import type { Kind } from './element.ts';
import { type Element, NativeBytes, readText, type TypedArray } from './native.ts';
import { type Layout, sharedLayout } from './region.ts';
import { live, loadCell, loadStretch, searchStretch, storeCell, storeStretch } from './traffic.ts';

// Native code works on a stand-in: what it will read is pulled in first, and what it wrote is pushed out afterwards.

/** A bulk operation up to this long takes one step for each element. */
const MOST_ELEMENTS = 64;
/** A longer one takes this many steps between its first element and its last. */
const STRETCHES = 4;
/** A search reads this many elements one at a time, and from there to its match in one step. */
const MOST_SEARCHED = 4096;

export function loadElement({ region, kind, offset }: Layout, index: number): Element {
  return kind.decode(loadCell(region, offset + index * kind.width, kind.type, false));
}

export function storeElement({ region, kind, offset }: Layout, index: number, value: unknown): void {
  storeCell(region, offset + index * kind.width, kind.type, false, kind.encode(value));
}

/** The stand-in's elements under a layout. Whatever indexes the result makes no step. */
export function scratchOf({ region, kind, offset, length }: Layout): TypedArray {
  return new kind.Native(region.standIn, offset, length);
}

function inStretches(layout: Layout, start: number, end: number, move: typeof loadStretch): void {
  const { width } = layout.kind;
  const stretch = (index: number, count: number): void =>
    move(layout.region, layout.offset + index * width, count * width);
  // Programs judge a whole range by its first or last element, so it can tear next to each.
  const last = end - 1;
  const stride = Math.ceil((last - start - 1) / STRETCHES);
  stretch(start, 1);
  for (let index = start + 1; index < last; index += stride) stretch(index, Math.min(stride, last - index));
  stretch(last, 1);
}

/** Loads elements into the stand-in. The range is cut to the view. */
export function pull(layout: Layout, start = 0, end = layout.length): void {
  if (live.owner?.direct) return;
  const from = Math.max(start, 0);
  const to = Math.min(end, layout.length);
  if (to - from > MOST_ELEMENTS) {
    inStretches(layout, from, to, loadStretch);
    return;
  }
  const scratch = scratchOf(layout);
  for (let index = from; index < to; index++) scratch[index] = loadElement(layout, index);
}

/** Stores elements from the stand-in. The range is cut to the view. */
export function push(layout: Layout, start = 0, end = layout.length): void {
  if (live.owner?.direct) return;
  const from = Math.max(start, 0);
  const to = Math.min(end, layout.length);
  if (to - from > MOST_ELEMENTS) {
    inStretches(layout, from, to, storeStretch);
    return;
  }
  const scratch = scratchOf(layout);
  for (let index = from; index < to; index++) storeElement(layout, index, scratch[index]);
}

/** The bytes of the only element that can equal `wanted`. Zero and NaN have several as floats. */
function patternOf({ Native, name }: Kind, wanted: unknown): Bytes | undefined {
  const isBig = name.startsWith('Big');
  if (typeof wanted !== (isBig ? 'bigint' : 'number')) return '\0'.repeat(Native.BYTES_PER_ELEMENT);
  if (name.startsWith('Float') && !wanted) return undefined;
  const cell = new Native([wanted]);
  return readText(cell.buffer, 0, cell.byteLength, 'latin1');
}

/**
 * Pulls elements from `start` in one direction until `found` accepts an index, which it does only where the element
 * is `wanted`. Returns that index, or -1.
 */
export function pullUntil(
  layout: Layout,
  start: number,
  direction: 1 | -1,
  wanted: unknown,
  found: (scratch: TypedArray, index: number) => boolean,
): number {
  const { region, kind, offset, length } = layout;
  const scratch = scratchOf(layout);
  const backwards = direction < 0;
  /** Pulls at least the element at `index`, and says how many. */
  const pullFar = (index: number): number => {
    const [from, count] = backwards ? [0, index + 1] : [index, length - index];
    const element = patternOf(kind, wanted);
    // A live thread has no machine to search for it.
    if (host.pacing.searchLoadsAll) pull(layout, from, from + count);
    else if (element === undefined) scratch[index] = loadElement(layout, index);
    else
      return searchStretch(region, offset + from * kind.width, count * kind.width, { element, backwards }) / kind.width;
    return host.pacing.searchLoadsAll ? count : 1;
  };
  for (let index = start, read = 0, pulled = 0; index >= 0 && index < length; index += direction, read++) {
    if (read < MOST_SEARCHED) scratch[index] = loadElement(layout, index);
    else if (read - MOST_SEARCHED === pulled) pulled += pullFar(index);
    if (found(scratch, index)) return index;
  }
  return -1;
}

/** A private copy of some elements, as they are in shared memory. */
export function copyOf(layout: Layout, start = 0, end = layout.length): TypedArray {
  pull(layout, start, end);
  const { region, kind, offset } = layout;
  return new kind.Native(new kind.Native(region.standIn, offset + start * kind.width, Math.max(end - start, 0)));
}

/** The elements of `layout` that overlap a range of its bytes. */
export function elementsOver(kind: Kind, startByte: number, endByte: number): [start: number, end: number] {
  return [Math.floor(startByte / kind.width), Math.ceil(endByte / kind.width)];
}

/** A whole shared buffer as bytes; null if it is private. */
export function bufferLayout(buffer: SharedArrayBuffer): Layout | null {
  return sharedLayout(new NativeBytes(buffer));
}
