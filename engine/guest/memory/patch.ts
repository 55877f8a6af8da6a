import { hooks } from '../core/hooks.ts';
import { apply } from './native.ts';

export type Method = (this: unknown, ...args: unknown[]) => unknown;

const originals = new WeakMap<object, object>();

/** The built-in that a function stands for, or else the function itself. */
export function undisguised(callable: object): object {
  return originals.get(callable) ?? callable;
}

/** Makes `replacement` pass for `original`. */
export function disguise<Callable extends object>(replacement: Callable, original: object): Callable {
  for (const key of ['name', 'length']) {
    Object.defineProperty(replacement, key, Object.getOwnPropertyDescriptor(original, key) ?? {});
  }
  originals.set(replacement, undisguised(original));
  return replacement;
}

/** Replaces a built-in for the host's life. Does nothing if this version of Node lacks it. */
export function replace(owner: object, key: PropertyKey, make: (native: Method) => Method): void {
  const native = (owner as Record<PropertyKey, Method | undefined>)[key];
  if (native) Object.defineProperty(owner, key, { value: disguise(make(native), native) });
}

/** Sends the calls of a thread that shares memory to `sharing`. Other threads get the built-in. */
export function whenSharing(
  owner: object,
  key: PropertyKey,
  sharing: (native: Method, self: unknown, args: unknown[]) => unknown,
): void {
  replace(owner, key, (native) => {
    const { method } = {
      method(this: unknown, ...args: unknown[]): unknown {
        return hooks.sharing ? sharing(native, this, args) : apply(native, this, args);
      },
    };
    return method;
  });
}

/** Calls a built-in on stand-ins, with the patched methods that it uses switched off. It must not run the program. */
export function unobserved(native: Method, self: unknown, args: unknown[]): unknown {
  const { sharing } = hooks;
  hooks.sharing = false;
  try {
    return apply(native, self, args);
  } finally {
    hooks.sharing = sharing;
  }
}

/** The language's ToIntegerOrInfinity. */
export function toInteger(value: unknown): number {
  return Math.trunc(+(value as number)) || 0;
}

/** A position as `slice` reads it: negative ones count from the end. */
export function position(value: unknown, length: number, fallback: number): number {
  if (value === undefined) return fallback;
  const index = toInteger(value);
  return index < 0 ? Math.max(length + index, 0) : Math.min(index, length);
}
