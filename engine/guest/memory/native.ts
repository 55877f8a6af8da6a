// The built-ins as they were before `installMemory` or the program replaced them.

export type Element = number | bigint;

/** Any typed array, with the type of its elements left open. */
export interface TypedArray extends ArrayBufferView {
  readonly length: number;
  [index: number]: Element;
}

export interface TypedArrayClass {
  new (source?: unknown, offset?: unknown, length?: unknown): TypedArray;
  readonly prototype: TypedArray;
  readonly BYTES_PER_ELEMENT: number;
}

export const { apply, construct, get: getProperty, set: setProperty } = Reflect;
export const { isView } = ArrayBuffer;
export const NativeProxy = Proxy;
export const NativeBytes = Uint8Array;
export const NativeSharedArrayBuffer = SharedArrayBuffer;
export const nativeClone = structuredClone;
export const nativeStringify = JSON.stringify;

/** For a host's own hand-offs. The global `Atomics` belongs to the program, and its calls are requests. */
export const nativeAtomics = Object.defineProperties({}, Object.getOwnPropertyDescriptors(Atomics)) as Atomics;

export const typedArrayPrototype: object = Object.getPrototypeOf(Uint8Array.prototype);

function getter<Value>(owner: object, key: PropertyKey): (target: object) => Value {
  const get = Object.getOwnPropertyDescriptor(owner, key)?.get as () => Value;
  return (target) => apply(get, target, []);
}

/** `Int32Array` and so on; undefined for anything but a typed array. */
export const typedArrayName = getter<string | undefined>(typedArrayPrototype, Symbol.toStringTag);
export const lengthOf = getter<number>(typedArrayPrototype, 'length');

export const sizeOf = getter<number>(SharedArrayBuffer.prototype, 'byteLength');

function extentReader(owner: object): (view: ArrayBufferView) => Extent {
  const buffer = getter<ArrayBufferLike>(owner, 'buffer');
  const byteOffset = getter<number>(owner, 'byteOffset');
  const byteLength = getter<number>(owner, 'byteLength');
  return (view) => ({ buffer: buffer(view), byteOffset: byteOffset(view), byteLength: byteLength(view) });
}

export interface Extent {
  readonly buffer: ArrayBufferLike;
  readonly byteOffset: number;
  readonly byteLength: number;
}

const typedArrayExtent = extentReader(typedArrayPrototype);
const dataViewExtent = extentReader(DataView.prototype);
const typedArrayBuffer = getter<ArrayBufferLike>(typedArrayPrototype, 'buffer');
const dataViewBuffer = getter<ArrayBufferLike>(DataView.prototype, 'buffer');

/** Where a view really lies, whatever a subclass says. */
export function extentOf(view: ArrayBufferView): Extent {
  return typedArrayName(view) ? typedArrayExtent(view) : dataViewExtent(view);
}

export function bufferOf(view: ArrayBufferView): ArrayBufferLike {
  return typedArrayName(view) ? typedArrayBuffer(view) : dataViewBuffer(view);
}

type Slicer = (this: Uint8Array, start: number, end: number) => string;
type Writer = (this: Uint8Array, text: string, offset: number, length: number) => number;
const codecs = Buffer.prototype as Record<'latin1Slice' | 'base64Slice', Slicer> &
  Record<'latin1Write' | 'base64Write', Writer>;
const slicers = { latin1: codecs.latin1Slice, base64: codecs.base64Slice };
const writers = { latin1: codecs.latin1Write, base64: codecs.base64Write };

/** The bytes that are really in `buffer`, as text. */
export function readText(buffer: ArrayBufferLike, offset: number, length: number, as: keyof typeof slicers): string {
  return length === 0 ? '' : apply(slicers[as], new NativeBytes(buffer, offset, length), [0, length]);
}

export function writeText(buffer: ArrayBufferLike, offset: number, text: string, as: keyof typeof writers): void {
  const target = new NativeBytes(buffer, offset);
  if (text !== '') apply(writers[as], target, [text, 0, target.length]);
}
