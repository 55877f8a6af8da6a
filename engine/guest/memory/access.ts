import type { SiteId } from '../../protocol/source.ts';
import { hooks } from '../hooks.ts';
import { copyOf, loadElement, storeElement } from './bulk.ts';
import { getProperty, setProperty } from './native.ts';
import { type Layout, layoutOf, sharedLayout } from './region.ts';

// What instrumented code calls.

/** Whether `value` is a view whose accesses are steps. */
export function isShared(value: unknown): boolean {
  const layout = layoutOf(value);
  return layout === null ? false : layout.region.shared;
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

/** `value`, or for a shared typed array a private copy, for syntax that reads all of it natively. */
export function plain<Value>(value: Value, site: SiteId): Value {
  const layout = sharedLayout(value);
  if (!layout?.indexed) return value;
  hooks.site = site;
  return Object.setPrototypeOf(copyOf(layout), Object.getPrototypeOf(value));
}
