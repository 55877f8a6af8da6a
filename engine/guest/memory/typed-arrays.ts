import { hooks } from '../core/hooks.ts';
import { bufferLayout, copyOf, loadElement, pull, pullUntil, push } from './bulk.ts';
import { KINDS, type Kind } from './element.ts';
import { catchUp } from './growth.ts';
import { apply, construct, type TypedArray, typedArrayPrototype } from './native.ts';
import { disguise, position, replace, toInteger, whenSharing } from './patch.ts';
import { weighed } from './pressure.ts';
import { buffers, regionOf, sharedLayout } from './region.ts';
import { onSharedView, type SharedMethod } from './view-methods.ts';

/** `value`, or a private copy if it is a shared typed array. */
export function privately(value: unknown): unknown {
  const layout = sharedLayout(value);
  return layout?.indexed ? copyOf(layout) : value;
}

function method(name: string, shared: SharedMethod<TypedArray>): void {
  onSharedView<TypedArray>(typedArrayPrototype, name, (layout, view, args, native) =>
    layout.indexed ? shared(layout, view, args, native) : apply(native, view, args),
  );
}

function installReaders(): void {
  method('at', (layout, _view, [at]) => {
    const relative = toInteger(at);
    const index = relative < 0 ? layout.length + relative : relative;
    return index >= 0 && index < layout.length ? loadElement(layout, index) : undefined;
  });

  method('indexOf', (layout, _view, [wanted, from]) =>
    pullUntil(layout, position(from, layout.length, 0), 1, wanted, (scratch, index) => scratch[index] === wanted),
  );

  method('includes', (layout, _view, [wanted, from]) => {
    const matches = (scratch: TypedArray, index: number): boolean =>
      scratch[index] === wanted || Object.is(scratch[index], wanted);
    return pullUntil(layout, position(from, layout.length, 0), 1, wanted, matches) >= 0;
  });

  method('lastIndexOf', (layout, _view, args) => {
    const from = args.length > 1 ? toInteger(args[1]) : -1;
    const start = from < 0 ? layout.length + from : Math.min(from, layout.length - 1);
    return pullUntil(layout, start, -1, args[0], (scratch, index) => scratch[index] === args[0]);
  });

  method('slice', (layout, view, args, native) => {
    const start = position(args[0], layout.length, 0);
    const end = position(args[1], layout.length, layout.length);
    pull(layout, start, end);
    return apply(native, view, [start, end]);
  });

  for (const name of ['join', 'toLocaleString', 'toReversed', 'toSorted', 'with']) {
    method(name, (layout, _view, args, native) => apply(native, copyOf(layout), args));
  }
}

function installWriters(): void {
  const nativeSet = Uint8Array.prototype.set;

  method('fill', (layout, view, args, native) => {
    const value = layout.kind.decode(layout.kind.encode(args[0]));
    const start = position(args[1], layout.length, 0);
    const end = position(args[2], layout.length, layout.length);
    apply(native, view, [value, start, end]);
    push(layout, start, end);
    return view;
  });

  method('copyWithin', (layout, view, args, native) => {
    const target = position(args[0], layout.length, 0);
    const start = position(args[1], layout.length, 0);
    const count = Math.min(position(args[2], layout.length, layout.length) - start, layout.length - target);
    if (count <= 0) return view;
    pull(layout, start, start + count);
    apply(native, view, [target, start, start + count]);
    push(layout, target, target + count);
    return view;
  });

  for (const name of ['reverse', 'sort']) {
    method(name, (layout, view, args, native) => {
      const { site } = hooks;
      apply(nativeSet, view, [apply(native, copyOf(layout), args)]);
      hooks.site = site;
      push(layout);
      return view;
    });
  }

  whenSharing(typedArrayPrototype, 'set', (native, view, [source, at]) => {
    const layout = sharedLayout(view);
    if (!layout?.indexed) return apply(native, view, [privately(source), at]);
    const start = toInteger(at);
    const length = Math.max(toInteger((source as ArrayLike<unknown> | undefined)?.length), 0);
    const fits = source !== null && source !== undefined && start >= 0 && start + length <= layout.length;
    if (!fits) return apply(native, view, [source, start]);
    // A getter of an array-like source may use the stand-in, so the source is read before anything is written.
    const elements = new layout.kind.Native(length);
    apply(native, elements, [privately(source)]);
    apply(native, view, [elements, start]);
    push(layout, start, start + length);
    return undefined;
  });
}

/** Puts a constructor in the place of a global one, with the same prototype and statics. */
function replaceClass(name: string, Native: { readonly prototype: object }, replacement: object): void {
  const { name: _name, length: _length, ...statics } = Object.getOwnPropertyDescriptors(Native as object);
  Object.defineProperties(disguise(replacement, Native), statics);
  Object.setPrototypeOf(replacement, Object.getPrototypeOf(Native));
  Object.defineProperty(Native.prototype, 'constructor', { value: replacement });
  Object.defineProperty(globalThis, name, { value: replacement });
}

/** A typed array that is made from another copies it natively. */
function installConstructor({ name, Native }: Kind): void {
  function view(source: unknown, offset: unknown, length: unknown): unknown {
    if (!new.target) return apply(Native, undefined, []);
    if (hooks.sharing && source instanceof SharedArrayBuffer) catchUp(source);
    const from = hooks.sharing ? privately(source) : source;
    if ((new.target as unknown) === view) return new Native(from, offset, length);
    return construct(Native, [from, offset, length], new.target);
  }
  replaceClass(name, Native, view);
}

export function installBuffers(): void {
  const Native = SharedArrayBuffer;
  function shared(...args: unknown[]): unknown {
    if (!new.target) return apply(Native, undefined, args);
    buffers.exist = true;
    return weighed(construct(Native, args, (new.target as unknown) === shared ? Native : new.target));
  }
  replaceClass('SharedArrayBuffer', Native, shared);

  whenSharing(Native.prototype, 'slice', (native, buffer, args) => {
    const layout = buffer instanceof Native ? bufferLayout(buffer) : null;
    if (!layout) return apply(native, buffer, args);
    const start = position(args[0], layout.length, 0);
    const end = position(args[1], layout.length, layout.length);
    pull(layout, start, end);
    return apply(native, buffer, [start, end]);
  });

  const memory = (globalThis as { WebAssembly?: { Memory: { prototype: object } } }).WebAssembly?.Memory.prototype;
  if (!memory) return;
  const descriptor = Object.getOwnPropertyDescriptor(memory, 'buffer') as PropertyDescriptor;
  replace(descriptor, 'get', (native) => {
    return function get(): unknown {
      const buffer = apply(native, this, []);
      if (buffer instanceof Native) regionOf(buffer).wasm = true;
      return buffer;
    };
  });
  Object.defineProperty(memory, 'buffer', descriptor);
}

export function installTypedArrays(): void {
  installReaders();
  installWriters();
  installBuffers();
  for (const kind of Object.values(KINDS)) installConstructor(kind);
  Object.setPrototypeOf(Buffer, Uint8Array);
}
