import { types } from 'node:util';
import type { BufferId } from '../../protocol/names.ts';
import type { Bytes } from '../../protocol/scalar.ts';
import { hooks } from '../core/hooks.ts';
import { current, onReset, refuse } from '../core/link.ts';
import { perRun } from '../core/per-run.ts';
import { BYTE, KINDS, type Kind } from './element.ts';
import { catchUp, growableOf, markGrowable } from './growth.ts';
import {
  bufferOf,
  extentOf,
  isView,
  NativeSharedArrayBuffer,
  nativeClone,
  sizeOf,
  typedArrayName,
  writeText,
} from './native.ts';
import { announce, live, type Memory, standInFor } from './traffic.ts';

/** What is known of one SharedArrayBuffer. While it is private, it holds the real contents and `id` is empty. */
export interface Region extends Memory {
  id: BufferId;
  shared: boolean;
  /** WebAssembly code can reach it, without steps. */
  wasm: boolean;
  readonly growable: boolean;
  /** The other objects that stood for it while it was private, if it is growable. */
  readonly aliases: SharedArrayBuffer[];
}

/** Where a view on a SharedArrayBuffer lies. A DataView counts as bytes, but has no elements to index. */
export interface Layout {
  readonly region: Region;
  readonly kind: Kind;
  readonly offset: number;
  readonly length: number;
  readonly indexed: boolean;
}

const { isSharedArrayBuffer } = types;
const regions = new WeakMap<object, Region>();
/** Asking a view for its buffer costs three times as much as looking it up here. */
const layouts = new WeakMap<object, Layout | null>();
let sharedRegions: Region[] = [];
let ownCount = 0;

/** Whether the thread has any SharedArrayBuffer, private ones included. */
export const buffers = { exist: false };

onReset(() => {
  ownCount = 0;
  buffers.exist = false;
  if (sharedRegions.length > 0) sharedRegions = [];
});

export function regionOf(buffer: SharedArrayBuffer): Region {
  let region = regions.get(buffer);
  if (!region) {
    region = { id: '', standIn: buffer, shared: false, wasm: false, growable: buffer.growable, aliases: [] };
    regions.set(buffer, region);
  }
  return region;
}

function measure(view: ArrayBufferView): Layout | null {
  const buffer = bufferOf(view);
  if (!isSharedArrayBuffer(buffer)) return null;
  const name = typedArrayName(view);
  const kind = name ? KINDS[name] : BYTE;
  const { byteOffset, byteLength } = extentOf(view);
  return { region: regionOf(buffer), kind, offset: byteOffset, length: byteLength / kind.width, indexed: !!name };
}

/** The layout of a view on any SharedArrayBuffer; null for every other value. */
export function layoutOf(value: unknown): Layout | null {
  if (!isView(value)) return null;
  let layout = layouts.get(value);
  if (layout === undefined) {
    layout = measure(value);
    if (!layout?.region.growable) layouts.set(value, layout);
  }
  return layout;
}

/** The layout of a view whose accesses are steps; null for every other value. */
export function sharedLayout(value: unknown): Layout | null {
  if (!hooks.sharing) return null;
  const layout = layoutOf(value);
  if (!layout?.region.shared) return null;
  if (!layout.region.growable) return layout;
  catchUp(value);
  return layoutOf(value);
}

function newBufferId(): BufferId {
  return `${current.thread}#${ownCount++}`;
}

function markShared(region: Region, id: BufferId): void {
  region.id = id;
  region.shared = true;
  // Nothing inspects a live thread, and it may go through any number of buffers.
  if (!live.owner) sharedRegions.push(region);
  hooks.sharing = true;
  buffers.exist = true;
}

/** Makes a buffer known to the machine, if it is not yet. */
export function share(region: Region): BufferId {
  if (region.shared) return region.id;
  if (region.wasm) refuse('Shared WebAssembly memory');
  if (region.growable && live.owner) refuse('In a live run, sharing a growable SharedArrayBuffer');
  markShared(region, newBufferId());
  announce(region);
  if (region.growable) {
    const length = { id: newBufferId(), standIn: new NativeSharedArrayBuffer(4) };
    new Uint32Array(length.standIn)[0] = sizeOf(region.standIn);
    announce(length);
    markLength(region, length);
  }
  return region.id;
}

function markLength({ id, standIn, aliases }: Region, length: Memory): void {
  for (const buffer of [standIn, ...aliases]) markGrowable(buffer, { id, standIn, length });
}

/** The same, for a buffer that is being put into a message. */
export function send(region: Region): BufferId {
  share(region);
  live.owner?.mention(region);
  return region.id;
}

/** A word of zeros that nothing writes or notifies, for the thread to sleep on. */
export const sleepCell = perRun((): Memory => {
  const memory = { id: newBufferId(), standIn: new NativeSharedArrayBuffer(4) };
  announce(memory);
  return memory;
});

/** The buffer that a message names. As in Node, each arrival is a new object on the same memory. */
export function receiveBuffer(id: BufferId, size: number): SharedArrayBuffer {
  const buffer = standInFor(id, size);
  markShared(regionOf(buffer), id);
  return buffer;
}

/** The same for a growable one, whose length is in the buffer `lengthId`. */
export function receiveGrowable(
  id: BufferId,
  size: number,
  maxByteLength: number,
  lengthId: BufferId,
): SharedArrayBuffer {
  const buffer = new NativeSharedArrayBuffer(size, { maxByteLength });
  markShared(regionOf(buffer), id);
  markLength(regionOf(buffer), { id: lengthId, standIn: new NativeSharedArrayBuffer(4) });
  return buffer;
}

/** A second object on the same memory, within this thread. It does not make the buffer shared. */
export function aliasBuffer(buffer: SharedArrayBuffer): SharedArrayBuffer {
  const alias = nativeClone(buffer);
  const region = regionOf(buffer);
  regions.set(alias, region);
  const growable = growableOf(buffer);
  if (growable) markGrowable(alias, growable);
  else if (region.growable) region.aliases.push(alias);
  return alias;
}

/** The bytes that a view or buffer covers, for a hint. Shares the buffer. Null if it is not shared memory. */
export function cellOf(view: unknown): { buffer: BufferId; offset: number; length: number } | null {
  if (isSharedArrayBuffer(view)) return { buffer: share(regionOf(view)), offset: 0, length: view.byteLength };
  const layout = layoutOf(view);
  return layout && { buffer: share(layout.region), offset: layout.offset, length: layout.length * layout.kind.width };
}

/** The shared buffers that the thread has held so far. */
export function heldBuffers(): { buffer: BufferId; size: number }[] {
  const sizes = new Map(sharedRegions.map((region) => [region.id, sizeOf(region.standIn)]));
  return [...sizes].map(([buffer, size]) => ({ buffer, size }));
}

/** For inspection: puts `bytes` into every stand-in of a buffer, so that a debugger sees them. Makes no request. */
export function fillStandIns(buffer: BufferId, offset: number, bytes: Bytes): void {
  for (const region of sharedRegions) if (region.id === buffer) writeText(region.standIn, offset, bytes, 'latin1');
}

/** For inspection: runs `look` with every stand-in read as private memory, so that it makes no request. */
export function withoutSteps<Result>(look: () => Result): Result {
  const { sharing } = hooks;
  hooks.sharing = false;
  for (const region of sharedRegions) region.shared = false;
  try {
    return look();
  } finally {
    hooks.sharing = sharing;
    for (const region of sharedRegions) region.shared = true;
  }
}
