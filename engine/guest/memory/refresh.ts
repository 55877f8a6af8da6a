import { types } from 'node:util';
import { hooks } from '../core/hooks.ts';
import { bufferLayout, elementsOver, pull, push } from './bulk.ts';
import { apply, isView } from './native.ts';
import { disguise } from './patch.ts';
import { sharedLayout } from './region.ts';

// For the places where Node's own code reads or writes a view: it bypasses every patched built-in.

function refreshFrom(value: unknown, seen: Set<unknown>): void {
  if (typeof value !== 'object' || value === null || seen.has(value)) return;
  seen.add(value);
  if (isView(value) || types.isSharedArrayBuffer(value)) {
    const layout = isView(value) ? sharedLayout(value) : bufferLayout(value);
    if (layout) pull(layout);
    return;
  }
  if (types.isProxy(value)) return;
  if (types.isMap(value)) for (const entry of Map.prototype.entries.call(value)) refreshFrom(entry, seen);
  if (types.isSet(value)) for (const item of Set.prototype.values.call(value)) refreshFrom(item, seen);
  for (const key of Reflect.ownKeys(value)) {
    // Reading an error's stack would format it.
    if (key !== 'stack') refreshFrom(Object.getOwnPropertyDescriptor(value, key)?.value, seen);
  }
}

/** Loads every shared view and buffer within `value` into its stand-in. Runs none of the program's code. */
export function refresh(value: unknown): void {
  if (hooks.sharing && typeof value === 'object') refreshFrom(value, new Set());
}

/** Loads some bytes of a view, counted from its start, into its stand-in. */
export function refreshBytes(view: unknown, start = 0, end = Infinity): void {
  const layout = sharedLayout(view);
  if (layout) pull(layout, ...elementsOver(layout.kind, start, end));
}

/** Stores the bytes that native code wrote to a view or buffer, counted from its start. */
export function publish(view: unknown, start = 0, end = Infinity): void {
  if (!hooks.sharing) return;
  const layout = types.isSharedArrayBuffer(view) ? bufferLayout(view) : sharedLayout(view);
  if (layout) push(layout, ...elementsOver(layout.kind, start, end));
}

/** `reader`, with the shared memory in its arguments loaded first. */
export function refreshing<Reader extends (...args: never[]) => unknown>(reader: Reader): Reader {
  const { method } = {
    method(this: unknown, ...args: unknown[]): unknown {
      refresh(args);
      return apply(reader, this, args);
    },
  };
  return disguise(method, reader) as unknown as Reader;
}
