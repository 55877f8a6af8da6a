import nodeBuffer from 'node:buffer';
import { Readable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import util, { type InspectOptions } from 'node:util';
import { hooks } from '../core/hooks.ts';
import { bufferLayout, pull } from './bulk.ts';
import { apply, isView, NativeSharedArrayBuffer, typedArrayPrototype } from './native.ts';
import { type Method, replace, unobserved, whenSharing } from './patch.ts';
import { publish, refresh, refreshing } from './refresh.ts';
import { type Layout, sharedLayout } from './region.ts';
import { onSharedView } from './view-methods.ts';

const { custom } = util.inspect;

function shownLayout(value: unknown): Layout | null {
  if (!hooks.sharing) return null;
  if (isView(value)) return sharedLayout(value);
  return util.types.isSharedArrayBuffer(value) ? bufferLayout(value) : null;
}

/** Loads the elements that `util.inspect` is about to show, and leaves the formatting to it. */
function pullShown(this: unknown, depth: number | null, options?: InspectOptions, inspect?: unknown): unknown {
  // Other formatters call this hook too, without the third argument, and would loop on `this`.
  if (!inspect) return undefined;
  const layout = shownLayout(this);
  if (layout && (depth === null || depth >= 0)) pull(layout, 0, options?.maxArrayLength ?? Infinity);
  return this;
}

function installInspection(): void {
  for (const owner of [typedArrayPrototype, NativeSharedArrayBuffer.prototype]) {
    Object.defineProperty(owner, custom, {
      configurable: true,
      get(): unknown {
        return shownLayout(this) ? pullShown : undefined;
      },
      set(value: unknown) {
        Object.defineProperty(this, custom, { value, writable: true, enumerable: true, configurable: true });
      },
    });
  }
  util.inspect = new Proxy(util.inspect, {
    apply(inspect, self, args) {
      if (hooks.sharing && (args[1]?.customInspect ?? inspect.defaultOptions.customInspect) === false) refresh(args[0]);
      return apply(inspect, self, args);
    },
  });
  onSharedView(Buffer.prototype, custom, (layout, view, args, native) => {
    pull(layout, 0, nodeBuffer.INSPECT_MAX_BYTES);
    return unobserved(native, view, args);
  });
  Object.defineProperty(Buffer.prototype, 'inspect', { value: Reflect.get(Buffer.prototype, custom) });
}

function decoding(native: Method, self: unknown, args: unknown[]): unknown {
  refresh(args[0]);
  return unobserved(native, self, args);
}

/** A stream that is asked for more than its first chunk joins them natively. */
function joining(native: Method, self: unknown, args: unknown[]): unknown {
  const stream = self as Readable & { readableBuffer?: Iterable<unknown> };
  const [size] = args;
  const takesOne = size === 0 || (size === undefined && stream.readableFlowing) || stream.readableObjectMode;
  const chunks = takesOne ? [] : [...(stream.readableBuffer ?? [])];
  if (chunks.length > 1) refresh(chunks);
  return apply(native, self, args);
}

/** Loads what a format string shows as JSON, which Node makes without the program's `JSON.stringify`. */
export function refreshFormatted(args: readonly unknown[]): void {
  if (hooks.sharing && typeof args[0] === 'string' && args[0].includes('%j')) refresh(args);
}

/** Node's own readers and writers that every host has loaded anyway. */
export function installReaders(): void {
  installInspection();
  whenSharing(TextDecoder.prototype, 'decode', decoding);
  whenSharing(StringDecoder.prototype, 'write', decoding);
  whenSharing(TextEncoder.prototype, 'encodeInto', (native, self, args) => {
    const result = apply(native, self, args) as { written: number };
    publish(args[1], 0, result.written);
    return result;
  });
  whenSharing(Readable.prototype, 'read', joining);
  for (const [name, from] of [
    ['format', 0],
    ['formatWithOptions', 1],
  ] as const) {
    whenSharing(util, name, (native, self, args) => {
      refreshFormatted(args.slice(from));
      return apply(native, self, args);
    });
  }
  whenSharing(String, 'raw', (native, self, args) => {
    refresh(args[0]);
    return apply(native, self, args);
  });
  replace(util, 'isDeepStrictEqual', refreshing);
  for (const name of ['isUtf8', 'isAscii', 'transcode']) replace(nodeBuffer, name, refreshing);
}
