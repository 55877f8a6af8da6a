import { hooks } from '../core/hooks.ts';
import { onReset } from '../core/link.ts';
import {
  apply,
  bufferOf,
  construct,
  isView,
  NativeProxy,
  NativeSharedArrayBuffer,
  sizeOf,
  typedArrayPrototype,
} from './native.ts';
import { type Method, replace, toInteger, unobserved } from './patch.ts';
import { loadCell, type Memory, swapCell } from './traffic.ts';

// The length of a growable buffer is shared state too. The machine holds the buffer at its greatest size and its length
// in a word of its own, and a stand-in catches up with that word before anything depends on its length.

/** A shared buffer that can grow, with the word that holds its length. */
export interface Growable extends Memory {
  readonly length: Memory;
}

const growables = new WeakMap<object, Growable>();
const tracking = new WeakMap<object, boolean>();
const { grow } = NativeSharedArrayBuffer.prototype;

/** Whether a view on a growable buffer grows with it. Only V8's serialiser tells, in the lowest bit that it writes. */
export function tracksLength(view: ArrayBufferView): boolean {
  let tracks = tracking.get(view);
  if (tracks === undefined) {
    const { Serializer } = require('node:v8') as typeof import('node:v8');
    const serializer = Object.assign(new Serializer(), { _getSharedArrayBufferId: () => 0 });
    unobserved(serializer.writeValue as Method, serializer, [view]);
    const bytes = serializer.releaseBuffer();
    tracks = (bytes[bytes.length - 1] & 1) === 1;
    tracking.set(view, tracks);
  }
  return tracks;
}

/** Brings a growable buffer, or one under a view that tracks it, up to its true length. That is a step. */
export function catchUp(value: unknown): void {
  const memory = hooks.sharing && growables.get((isView(value) ? bufferOf(value) : value) as object);
  if (!memory || (isView(value) && !tracksLength(value))) return;
  apply(grow, memory.standIn, [loadCell(memory.length, 0, 'u32', true)]);
}

function growShared(this: unknown, wanted: unknown): unknown {
  const memory = growables.get(this as object);
  const size = toInteger(wanted);
  for (let isDone = !memory; !isDone && memory; ) {
    catchUp(this);
    const known = sizeOf(memory.standIn);
    isDone =
      size <= known || size > memory.standIn.maxByteLength || swapCell(memory.length, 0, 'u32', known, size) === known;
  }
  return apply(grow, this, [size]);
}

/** These replacements slow every typed array down, so they last only for a run that needs them. */
let originals: [owner: object, key: string, descriptor: PropertyDescriptor][] = [];

onReset(() => {
  if (originals.length === 0) return;
  for (const original of originals) Object.defineProperty(...original);
  originals = [];
});

function replaceForRun(owner: object, key: string, make: (native: Method) => Method): void {
  const descriptor = Object.getOwnPropertyDescriptor(owner, key) as PropertyDescriptor;
  originals.push([owner, key, { ...descriptor }]);
  replace(descriptor, descriptor.get ? 'get' : 'value', make);
  Object.defineProperty(owner, key, descriptor);
}

function catchingUp(native: Method): Method {
  return function current(this: unknown, ...args: unknown[]): unknown {
    catchUp(this);
    return apply(native, this, args);
  };
}

function install(): void {
  for (const key of ['length', 'byteLength', 'subarray', 'keys']) replaceForRun(typedArrayPrototype, key, catchingUp);
  for (const { prototype } of [DataView, NativeSharedArrayBuffer]) replaceForRun(prototype, 'byteLength', catchingUp);
  replaceForRun(NativeSharedArrayBuffer.prototype, 'grow', () => growShared);
  const make = (Native: Method, args: unknown[], target: object): object => {
    catchUp(args[0]);
    return construct(Native, args, target as Method);
  };
  replaceForRun(globalThis, 'DataView', (Native) => new NativeProxy(Native, { construct: make }));
}

/** Notes that `buffer` is one of the objects that stand for a shared buffer which can grow. */
export function markGrowable(buffer: SharedArrayBuffer, memory: Growable): void {
  if (originals.length === 0) install();
  growables.set(buffer, memory);
}

export const growableOf = (buffer: SharedArrayBuffer): Growable | undefined => growables.get(buffer);
