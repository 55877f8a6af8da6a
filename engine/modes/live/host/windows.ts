import { runInThisContext } from 'node:vm';
import { hooks } from '../../../guest/core/hooks.ts';
import { onReset } from '../../../guest/core/link.ts';
import { declareConstants } from '../../../guest/loader/runtime.ts';
import { load, store } from '../../../guest/memory/access.ts';
import { KINDS } from '../../../guest/memory/element.ts';
import { isView, type TypedArray, typedArrayName } from '../../../guest/memory/native.ts';
import { type Layout, layoutOf } from '../../../guest/memory/region.ts';
import { LIVE, WINDOWS } from '../../../protocol/module.ts';
import type { SiteId } from '../../../protocol/source.ts';
import type { ModeSettings } from '../../modelled/settings.ts';
import { SHARED } from '../../modelled/sharing-table.ts';
import type { NativeBuffers } from './native-buffers.ts';

// The inline checks of a live run. They admit only what the thread's meter would, and count it in `hooks.ticksLeft`.
// Whatever they do not admit becomes a request.

/** What the running thread may do. */
export const permission = {
  /** Its mark in the sharing table. */
  owner: 0,
  /** The control block's version of the table. */
  version: -1,
  /** Whether `hooks.ticksLeft` stands for a quantum yet. */
  granted: false,
  ticks: (): number => 0,
};

const NEVER_SHARED = { shared: false };
const NO_ENTRIES = new Int32Array(0);
const { getPrototypeOf } = Object;

/** A typed array, and the way to its native memory. Each site remembers the last one that it used. */
class Window {
  /** What stands for `view` in an admitted access. */
  data: TypedArray;
  /** Whether accesses are operations. */
  counted = false;
  /** How many elements may be used inline. */
  length = 0;
  /** Whether the sharing table applies. The entry of an element is then `entries[(index + first) >>> shift]`. */
  tabled = false;
  entries: Int32Array = NO_ENTRIES;
  first = 0;
  shift = 0;

  constructor(
    readonly view: TypedArray,
    readonly region: { readonly shared: boolean },
  ) {
    this.data = view;
  }

  reads(key: unknown): boolean {
    if (!this.counted) return !this.region.shared;
    if (typeof key !== 'number' || key >>> 0 !== key || key >= this.length || hooks.ticksLeft <= 0) return false;
    if (this.tabled) {
      const entry = this.entries[(key + this.first) >>> this.shift];
      if (entry !== SHARED && entry !== permission.owner) return false;
    }
    hooks.ticksLeft--;
    return true;
  }

  writes(key: unknown, value: unknown): boolean {
    return typeof value === 'number' && this.#changes(key, 1);
  }

  /** A load and a store of one element need one check. */
  updates(key: unknown): boolean {
    return this.#changes(key, 2);
  }

  #changes(key: unknown, operations: number): boolean {
    if (!this.counted) return !this.region.shared;
    if (typeof key !== 'number' || key >>> 0 !== key || key >= this.length || hooks.ticksLeft < operations)
      return false;
    if (this.tabled && this.entries[(key + this.first) >>> this.shift] !== permission.owner) return false;
    hooks.ticksLeft -= operations;
    return true;
  }
}

const NO_WINDOW = new Window(NO_ENTRIES, NEVER_SHARED);

/** The indices from `from` up to `to` that a kernel may use with no further check, each access at `cost` operations. */
class Span {
  data: TypedArray = NO_ENTRIES;
  from = 0;
  to = 0;
  cost = 0;
  window = NO_WINDOW;
  version = -1;
  /** The view that the site was last found to have numbers in. */
  numeric: unknown = NO_ENTRIES;
}

/** The farthest that a span reaches each way, in grains. */
const REACH = 4096;
const LARGEST_INDEX = 2 ** 30 - 1;

const windows: Window[] = [];
const spans: (Span | undefined)[] = [];
const byView = new WeakMap<object, Window>();
let native: { buffers: NativeBuffers; grain: number | undefined };
/** Reading the table is paid for by operations, so that it cannot cost more than they do. */
let nextScanAt = 0;

onReset(() => {
  windows.fill(NO_WINDOW);
  spans.fill(undefined);
  nextScanAt = 0;
});

export function addSites(count: number): void {
  while (windows.length <= count) {
    windows.push(NO_WINDOW);
    spans.push(undefined);
  }
}

function windowOf(view: TypedArray): Window {
  let window = byView.get(view);
  if (window === undefined) {
    window = new Window(view, layoutOf(view)?.region ?? NEVER_SHARED);
    byView.set(view, window);
  }
  if (window.region.shared && !window.counted) open(window, layoutOf(view) as Layout);
  return window;
}

function open(window: Window, { region, kind, offset, length, indexed }: Layout): void {
  const { grain, buffers } = native;
  const { storage, entries } = buffers.backingOf(region);
  window.counted = true;
  if (!indexed || kind.name.startsWith('Big') || (grain ?? kind.width) < kind.width) return;
  window.data = new kind.Native(storage.bytes, offset, length);
  window.length = Math.min(length, LARGEST_INDEX);
  if (grain === undefined) return;
  window.tabled = true;
  window.entries = entries as Int32Array;
  window.first = offset / kind.width;
  window.shift = Math.log2(grain / kind.width);
}

function span(view: TypedArray, key: number, site: SiteId, writes: boolean): Span {
  spans[site] ??= new Span();
  const found = spans[site];
  let { window } = found;
  if (window.view !== view || window.region.shared !== window.counted) window = windowOf(view);
  else if (key >= found.from && key < found.to && (!window.tabled || found.version === permission.version))
    return found;
  found.window = window;
  found.data = window.data;
  found.cost = Number(window.counted);
  found.from = 0;
  if (!window.counted) found.to = LARGEST_INDEX;
  else if (!permission.granted) found.to = 0;
  else if (window.tabled) scan(found, key, writes);
  else found.to = window.length;
  return found;
}

/** Finds the run of permitted grains around `key`. */
function scan(found: Span, key: number, writes: boolean): void {
  const { entries, first, shift, length } = found.window;
  const { owner } = permission;
  const readable = writes ? owner : SHARED;
  const middle = (key + first) >>> shift;
  found.to = 0;
  if (!(key >= 0 && key < length) || (entries[middle] !== owner && entries[middle] !== readable)) return;
  const ticks = permission.ticks();
  if (ticks < nextScanAt - 4 * REACH) return;
  const lowest = Math.max(middle - REACH, first >>> shift);
  const highest = Math.min(middle + REACH, (first + length - 1) >>> shift);
  let [low, high] = [middle, middle];
  while (low > lowest && (entries[low - 1] === owner || entries[low - 1] === readable)) low--;
  while (high < highest && (entries[high + 1] === owner || entries[high + 1] === readable)) high++;
  nextScanAt = Math.max(nextScanAt, ticks) + high - low;
  found.from = Math.max(low * 2 ** shift - first, 0) | 0;
  found.to = Math.min((high + 1) * 2 ** shift - first, length) | 0;
  found.version = permission.version;
}

/** Whether `value` is a typed array of numbers that runs no code of the program's. */
function isNumeric(value: unknown, site: SiteId): boolean {
  if (spans[site]?.numeric === value && value !== undefined) return true;
  const name = isView(value) ? typedArrayName(value) : undefined;
  if (name === undefined || name.startsWith('Big')) return false;
  const prototype: unknown = getPrototypeOf(value);
  if (prototype !== KINDS[name].Native.prototype && prototype !== Buffer.prototype) return false;
  spans[site] ??= new Span();
  spans[site].numeric = value;
  return true;
}

/** Until the first request, `hooks.ticksLeft` is not a quantum's, so a site gets its window only after one. */
function remember(view: TypedArray, site: SiteId): Window {
  const window = windowOf(view);
  if (permission.granted || !window.counted) windows[site] = window;
  return windows[site].view === view ? window : NO_WINDOW;
}

const runtime = Object.freeze({
  isView,
  isNumeric,
  span,
  math: Object.freeze(Object.create(null, Object.getOwnPropertyDescriptors(Math))),

  load(view: TypedArray, key: number, site: SiteId): unknown {
    const window = remember(view, site);
    return window !== NO_WINDOW && window.reads(key) ? window.data[key] : load(view, key, site);
  },

  store(view: TypedArray, key: number, value: number, site: SiteId): void {
    const window = remember(view, site);
    if (window.counted && window.writes(key, value)) window.data[key] = value;
    else store(view, key, value, site);
  },
});

export function installWindows(buffers: NativeBuffers, { mode, grain }: ModeSettings): void {
  native = { buffers, grain: mode === 'shtab' ? grain : undefined };
  declareConstants((code) => runInThisContext(code), { [LIVE]: runtime, [WINDOWS]: windows });
}
