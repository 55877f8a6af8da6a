import { apply, construct, isView, NativeProxy } from './native.ts';
import { type Method, whenSharing } from './patch.ts';
import { refresh } from './refresh.ts';

// Node's modules that read bytes natively, and that a host loads only when a program asks for them.

type Exports = Record<string, unknown>;

function isBytes(value: unknown): boolean {
  return isView(value) || value instanceof SharedArrayBuffer;
}

/** Bytes come as arguments, or directly in their options. Anything deeper is not read. */
function reading(native: Method, self: unknown, args: unknown[]): unknown {
  for (const arg of args) {
    if (isBytes(arg)) refresh(arg);
    else if (typeof arg === 'object' && arg !== null) {
      for (const { value } of Object.values(Object.getOwnPropertyDescriptors(arg))) if (isBytes(value)) refresh(value);
    }
  }
  return apply(native, self, args);
}

function functionsOf(owner: object): [string, Method][] {
  return Object.entries(Object.getOwnPropertyDescriptors(owner)).flatMap(([name, { value, configurable }]) =>
    typeof value === 'function' && configurable && name !== 'constructor' ? [[name, value]] : [],
  );
}

function coverClass(owner: Exports, name: string, Class: Method): void {
  for (const [method] of functionsOf(Class.prototype)) whenSharing(Class.prototype, method, reading);
  const value: Method = new NativeProxy(Class, {
    apply: reading,
    construct: (_, args, target) =>
      reading(() => construct(Class, args, target === value ? Class : target), undefined, args) as object,
  });
  Object.defineProperty(owner, name, { value });
  Object.defineProperty(Class.prototype, 'constructor', { value });
}

function coverCrypto(crypto: Exports): void {
  for (const [name, member] of functionsOf(crypto)) {
    // The random functions only write, and are replaced anyway.
    if (/random/i.test(name)) continue;
    if (/^[a-z]/.test(name)) whenSharing(crypto, name, reading);
    else coverClass(crypto, name, member);
  }
}

function coverV8(v8: Exports): void {
  const { Serializer, Deserializer } = v8 as Record<string, Method>;
  let writing = 0;
  whenSharing(Serializer.prototype, 'writeValue', (native, self, args) => {
    refresh(args[0]);
    // It hands each view to `writeRawBytes`, which must not load it again.
    writing++;
    try {
      return apply(native, self, args);
    } finally {
      writing--;
    }
  });
  whenSharing(Serializer.prototype, 'writeRawBytes', (native, self, args) =>
    writing > 0 ? apply(native, self, args) : reading(native, self, args),
  );
  whenSharing(Deserializer.prototype, 'readHeader', (native, self, args) => {
    refresh((self as { buffer: unknown }).buffer);
    return apply(native, self, args);
  });
}

function coverQueryString(querystring: Exports): void {
  for (const name of ['stringify', 'encode']) whenSharing(querystring, name, reading);
}

const uncovered = new Map<string, (module: Exports) => void>([
  ['crypto', coverCrypto],
  ['v8', coverV8],
  ['querystring', coverQueryString],
  // Its streams load what they compress where they hand it to zlib itself.
  ['zlib', (zlib) => whenSharing(zlib, 'crc32', reading)],
]);

/** Makes one of Node's own modules load the shared memory that it reads. Only the first call for a name acts. */
export function coverModule<Module>(name: string, module: Module): Module {
  uncovered.get(name)?.(module as Exports);
  uncovered.delete(name);
  return module;
}
