// A buffer is a persistent tree of pages. A page belongs to the epoch that made it, and only that epoch writes to it
// in place; taking or restoring a snapshot starts a new epoch. So a snapshot costs nothing until a page is touched,
// and then the path to that page. A missing page is all zeros.

const BITS = 5;
const FANOUT = 1 << BITS;
const MASK = FANOUT - 1;

/** A leaf holds signed 32-bit words, which V8 stores unboxed; any other page holds pages. */
interface Page {
  readonly epoch: number;
  readonly slots: (number | Page | undefined)[];
}

export interface Pages {
  readonly size: number;
  /** How far to shift a word's index to get its slot in the root. */
  readonly shift: number;
  readonly epoch: number;
  root: Page;
}

/** Nothing is written in this epoch. */
const NEVER = -2;

const ZEROS: Page = { epoch: NEVER, slots: Array.from({ length: FANOUT }, () => 0) };
const HOLES: Page = { epoch: NEVER, slots: Array.from({ length: FANOUT }, () => undefined) };

export function emptyPages(size: number, epoch: number): Pages {
  let shift = 0;
  while (4 * FANOUT * 2 ** shift < size) shift += BITS;
  // Every write after a snapshot copies the root, so it has no more slots than the buffer needs.
  const slots = shift === 0 ? ZEROS.slots.slice() : HOLES.slots.slice(0, Math.ceil(size / 4 / 2 ** shift));
  return { size, shift, epoch, root: { epoch, slots } };
}

export const LEAF_WORDS = FANOUT;

/** The words of the leaf that holds `word`. */
export function readLeaf(pages: Pages, word: number): readonly number[] {
  let page: Page | undefined = pages.root;
  for (let shift = pages.shift; shift > 0 && page !== undefined; shift -= BITS) {
    page = page.slots[(word >>> shift) & MASK] as Page | undefined;
  }
  return (page ?? ZEROS).slots as number[];
}

/** The same, ready to be changed. `pages` must belong to the current epoch. */
export function editLeaf(pages: Pages, word: number): number[] {
  const { epoch } = pages;
  let page = own(pages.root, pages.shift, epoch);
  pages.root = page;
  for (let shift = pages.shift; shift > 0; shift -= BITS) {
    const slot = (word >>> shift) & MASK;
    const child = own(page.slots[slot] as Page | undefined, shift - BITS, epoch);
    page.slots[slot] = child;
    page = child;
  }
  return page.slots as number[];
}

export function readWord(pages: Pages, word: number): number {
  return readLeaf(pages, word)[word & MASK];
}

export function writeWord(pages: Pages, word: number, value: number): void {
  editLeaf(pages, word)[word & MASK] = value;
}

function own(page: Page | undefined, shift: number, epoch: number): Page {
  const blank = shift === 0 ? ZEROS : HOLES;
  const from = page ?? blank;
  return from.epoch === epoch ? from : { epoch, slots: from.slots.slice() };
}
