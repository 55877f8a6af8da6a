// A host's realm is reused, so what one run patched has to be put back before the next.

const { ownKeys, getOwnPropertyDescriptor, defineProperty, deleteProperty, getPrototypeOf, setPrototypeOf } = Reflect;
const { isExtensible } = Reflect;
const { is } = Object;

interface Original {
  readonly target: object;
  readonly prototype: object | null;
  readonly extensible: boolean;
  readonly keys: readonly PropertyKey[];
  readonly descriptors: readonly PropertyDescriptor[];
}

const originals: Original[] = [];
const watched = new WeakSet<object>();
const settings: { target: object; key: string; value: unknown }[] = [];

function isObject(value: unknown): value is object {
  return (typeof value === 'object' && value !== null) || typeof value === 'function';
}

function watch(target: unknown, list: Original[]): void {
  if (!isObject(target) || watched.has(target)) return;
  watched.add(target);
  const keys = ownKeys(target);
  const descriptors = keys.map((key) => getOwnPropertyDescriptor(target, key) as PropertyDescriptor);
  list.push({ target, prototype: getPrototypeOf(target), extensible: isExtensible(target), keys, descriptors });
}

/** Watches a class or namespace, its prototype, and what both inherit from. */
export function watchBuiltin(value: unknown, list = originals): void {
  if (!isObject(value)) return;
  for (let owner: object | null = value; owner !== null; owner = getPrototypeOf(owner)) watch(owner, list);
  const prototype: unknown = getOwnPropertyDescriptor(value, 'prototype')?.value;
  if (isObject(prototype)) watchBuiltin(prototype, list);
}

/** Watches an object and the classes and namespaces in it. Getters are left alone: they load things. */
export function watchModule(module: object, list = originals): void {
  watchBuiltin(module, list);
  for (const key of ownKeys(module)) {
    const value: unknown = getOwnPropertyDescriptor(module, key)?.value;
    const isPlainFunction = typeof value === 'function' && !/^[A-Z]/.test(String(key));
    if (!isPlainFunction) watchBuiltin(value, list);
  }
}

/** Watches a setting that Node keeps behind an accessor. */
export function watchSetting(target: object, key: string): void {
  settings.push({ target, key, value: Reflect.get(target, key) });
}

function same(left: PropertyDescriptor | undefined, right: PropertyDescriptor): boolean {
  return (
    left !== undefined &&
    is(left.value, right.value) &&
    left.get === right.get &&
    left.set === right.set &&
    left.writable === right.writable &&
    left.enumerable === right.enumerable
  );
}

/** Returns false if something cannot be put back. Indexed loops only: any method may have been patched. */
function restore({ target, prototype, extensible, keys, descriptors }: Original): boolean {
  let clean = isExtensible(target) === extensible;
  if (getPrototypeOf(target) !== prototype) clean = setPrototypeOf(target, prototype) && clean;
  for (let i = 0; i < keys.length; i++) {
    // Such a property cannot have changed, and some, like a function's `caller`, are very slow to look at.
    if (!descriptors[i].configurable && !descriptors[i].writable) continue;
    const intact = same(getOwnPropertyDescriptor(target, keys[i]), descriptors[i]);
    if (!intact) clean = defineProperty(target, keys[i], descriptors[i]) && clean;
  }
  const now = ownKeys(target);
  if (now.length === keys.length) return clean;
  for (let i = 0; i < now.length; i++) {
    let original = false;
    for (let k = 0; k < keys.length && !original; k++) original = keys[k] === now[i];
    if (!original) clean = deleteProperty(target, now[i]) && clean;
  }
  return clean;
}

/** What data can reach with keys such as `__proto__` and `constructor`, so that no source shows the change. */
const EXPOSED = [Object.prototype, Array.prototype, Function.prototype, Object];
let exposed: Original[] | undefined;

/** Whether a property has been added to one of those, or replaced in the first. Cheap enough for every run. */
export function isPolluted(): boolean {
  exposed ??= originals.filter(({ target }) => EXPOSED.includes(target));
  for (let i = 0; i < exposed.length; i++) {
    const { target, keys, descriptors } = exposed[i];
    // An assignment makes an enumerable property, and a built-in has none.
    for (const _ in target) return true;
    for (let k = 0; target === Object.prototype && k < keys.length; k++) {
      if ('value' in descriptors[k] && Reflect.get(target, keys[k]) !== descriptors[k].value) return true;
    }
  }
  return false;
}

/** Undoes every change to a watched object. Returns false if the host cannot be made clean. */
export function restoreAll(): boolean {
  let clean = true;
  for (let i = 0; i < originals.length; i++) clean = restore(originals[i]) && clean;
  for (const { target, key, value } of settings)
    if (Reflect.get(target, key) !== value) Reflect.set(target, key, value);
  return clean;
}

/** Objects that whoever uses them puts back, so that other runs pay nothing for them. */
export class WatchList {
  readonly #originals: Original[] = [];

  addModule(module: object): void {
    watchModule(module, this.#originals);
  }

  /** Runs `body` while these objects and the built-ins have their original members. */
  unpatched<Result>(body: () => Result): Result {
    const patches: [target: object, key: PropertyKey, patch: PropertyDescriptor][] = [];
    for (const { target, keys, descriptors } of [...originals, ...this.#originals]) {
      for (let i = 0; i < keys.length; i++) {
        const now = descriptors[i].configurable ? getOwnPropertyDescriptor(target, keys[i]) : undefined;
        if (now === undefined || same(now, descriptors[i])) continue;
        if (defineProperty(target, keys[i], descriptors[i])) patches.push([target, keys[i], now]);
      }
    }
    try {
      return body();
    } finally {
      for (const [target, key, patch] of patches) defineProperty(target, key, patch);
    }
  }

  /** Returns false if something cannot be put back. */
  restore(): boolean {
    let clean = true;
    for (let i = 0; i < this.#originals.length; i++) clean = restore(this.#originals[i]) && clean;
    return clean;
  }
}

/**
 * Packages such as graceful-fs define properties on the global object that cannot be deleted, which would cost a new
 * host for every run. So a new property of a watched object is always configurable.
 */
export function keepDefinitionsRemovable(): void {
  const removable = (target: object, key: PropertyKey, descriptor: PropertyDescriptor): PropertyDescriptor => {
    const applies =
      watched.has(target) && isObject(descriptor) && getOwnPropertyDescriptor(target, key)?.configurable !== false;
    return applies ? { ...descriptor, configurable: true } : descriptor;
  };
  const { defineProperty: define, defineProperties } = Object;
  const replacements = {
    defineProperty: (target: object, key: PropertyKey, descriptor: PropertyDescriptor) =>
      define(target, key, removable(target, key, descriptor)),
    defineProperties(target: object, descriptors: PropertyDescriptorMap) {
      if (!watched.has(target)) return defineProperties(target, descriptors);
      for (const key of ownKeys(descriptors)) define(target, key, removable(target, key, descriptors[key]));
      return target;
    },
  };
  Object.assign(Object, replacements);
}
