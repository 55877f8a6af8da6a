import type { SiteId } from '../../protocol/source.ts';
import { hooks } from '../core/hooks.ts';
import { loadElement, storeElement } from './bulk.ts';
import { getProperty, isView, NativeProxy, setProperty } from './native.ts';
import { type Layout, layoutOf, sharedLayout } from './region.ts';

// What instrumented code calls.

/** The latest views that turned out to be on ordinary memory. A hot loop uses few, and comparing beats a look-up. */
const ordinary: Record<'a' | 'b' | 'c' | 'd', object> = { a: {}, b: {}, c: {}, d: {} };

/** Whether `value` is a view whose accesses are steps. */
export function isShared(value: unknown): boolean {
  if (!isView(value)) return false;
  const { a, b, c, d } = ordinary;
  return value === a || value === b || value === c || value === d ? false : looksShared(value);
}

function looksShared(view: ArrayBufferView): boolean {
  const layout = layoutOf(view);
  if (layout !== null) return layout.region.shared;
  ordinary.d = ordinary.c;
  ordinary.c = ordinary.b;
  ordinary.b = ordinary.a;
  ordinary.a = view;
  return false;
}

/** Converts an object that is used as a key, so that its `toString` runs only once. */
export function toKey(key: unknown): PropertyKey {
  if (typeof key === 'number' || typeof key === 'string' || typeof key === 'symbol') return key;
  return Reflect.ownKeys({ [key as string]: true })[0];
}

/** The element that `key` names, or -1. */
export function indexIn(layout: Layout, key: PropertyKey): number {
  if (typeof key === 'symbol' || !layout.indexed) return -1;
  const index = Number(key);
  if (!Number.isInteger(index) || index < 0 || index >= layout.length) return -1;
  return typeof key === 'number' || String(index) === key ? index + 0 : -1;
}

/** `view[key]`. */
export function load(view: unknown, key: unknown, site: SiteId): unknown {
  const name = toKey(key);
  const layout = sharedLayout(view);
  const index = layout ? indexIn(layout, name) : -1;
  hooks.site = site;
  return layout && index >= 0 ? loadElement(layout, index) : getProperty(view as object, name);
}

/** `view[key] = value`. */
export function store(view: unknown, key: unknown, value: unknown, site: SiteId): void {
  const name = toKey(key);
  const layout = sharedLayout(view);
  const index = layout ? indexIn(layout, name) : -1;
  // An object's `valueOf` may make requests of its own, so it runs before the site is set.
  const primitive = layout && index >= 0 && typeof value === 'object' ? coerce(layout, value) : value;
  hooks.site = site;
  if (layout && index >= 0) storeElement(layout, index, primitive);
  else setProperty(view as object, name, value);
}

function coerce({ kind }: Layout, value: unknown): unknown {
  return kind.decode(kind.encode(value));
}

/** An object whose properties are the view's, for native code and syntax that would otherwise take no steps. */
export function stepping(view: object, site: SiteId): object {
  return new NativeProxy(view, {
    get: (_target, key) => load(view, key, site),
    set(_target, key, value) {
      if (key === 'length') return setProperty(view, key, value);
      store(view, key, value, site);
      return true;
    },
  });
}
