import { hooks } from '../core/hooks.ts';
import { refuse } from '../core/link.ts';
import { indexIn, stepping, toKey } from './access.ts';
import { pull, push } from './bulk.ts';
import { iterating } from './iteration.ts';
import { apply, construct, NativeProxy, nativeStringify } from './native.ts';
import { type Method, replace, undisguised, whenSharing } from './patch.ts';
import { refresh } from './refresh.ts';
import { buffers, layoutOf, sharedLayout } from './region.ts';
import { privately } from './typed-arrays.ts';
import { onSharedView } from './view-methods.ts';

// Built-ins that take any object, and so may be handed a shared view.

/** The other methods of arrays show no element of a typed array, and change none. */
const ARRAY_METHODS =
  `at copyWithin every fill filter find findIndex findLast findLastIndex flat flatMap forEach includes
  indexOf join lastIndexOf map reduce reduceRight reverse slice some sort toLocaleString toReversed toSorted toSpliced
  shift splice unshift with`.split(/\s+/);

/** A trap that a handler lacks acts on the target natively, so a proxy for a view is given the missing ones. */
function installProxy(): void {
  const { get, set, defineProperty } = Reflect;
  const fallbacks: ProxyHandler<object> = {
    get,
    defineProperty,
    set(view, key, value, receiver) {
      const layout = sharedLayout(view);
      return layout && indexIn(layout, key) >= 0 ? set(view, key, value) : set(view, key, value, receiver);
    },
  };
  const completing: ProxyHandler<object> = {
    get: (handler, trap) => get(handler, trap) ?? get(fallbacks, trap),
  };
  const completed = ([target, handler]: unknown[]): unknown[] => {
    const needed = buffers.exist && layoutOf(target) && Object(handler) === handler;
    return [target, needed ? new NativeProxy(handler as object, completing) : handler];
  };
  replace(
    NativeProxy,
    'revocable',
    (native) =>
      (...args) =>
        apply(native, NativeProxy, completed(args)),
  );
  const replacement = new NativeProxy(NativeProxy, { construct: (Native, args) => construct(Native, completed(args)) });
  Object.defineProperty(globalThis, 'Proxy', { value: replacement });
}

function installArrayMethods(): void {
  for (const name of ARRAY_METHODS) {
    const passesArray = /^(every|some|filter|find|flatMap|forEach|map|reduce)/.test(name);
    onSharedView<object>(Array.prototype, name, (_layout, view, args, native) => {
      const proxy = stepping(view, hooks.site);
      const unwrap = (value: unknown): unknown => (value === proxy ? view : value);
      const [callback] = args;
      if (typeof callback === 'function' && passesArray) {
        args[0] = function visit(this: unknown, ...given: unknown[]): unknown {
          return apply(callback, this, given.map(unwrap));
        };
      }
      return unwrap(apply(native, proxy, args));
    });
  }
  replace(Array.prototype, 'values', iterating);
  replace(Array.prototype, 'entries', iterating);
}

/** Calls a built-in whose first two arguments are an object and a key, and moves that element before or after. */
function keyed(owner: object, name: string, direction: 'reads' | 'writes'): void {
  whenSharing(owner, name, (native, self, args) => {
    const layout = sharedLayout(args[0]);
    if (!layout) return apply(native, self, args);
    const key = toKey(args[1]);
    const index = indexIn(layout, key);
    args[1] = key;
    if (index >= 0 && direction === 'reads') pull(layout, index, index + 1);
    const result = apply(native, self, args);
    const stored = name === 'set' ? args.length < 4 || args[3] === args[0] : 'value' in Object(args[2]);
    if (index >= 0 && direction === 'writes' && result && stored) push(layout, index, index + 1);
    return result;
  });
}

function pullWhole(value: unknown): unknown {
  const layout = sharedLayout(value);
  if (layout?.indexed) pull(layout);
  return value;
}

function installReflection(): void {
  keyed(Reflect, 'get', 'reads');
  keyed(Reflect, 'set', 'writes');
  for (const owner of [Object, Reflect]) {
    keyed(owner, 'getOwnPropertyDescriptor', 'reads');
    keyed(owner, 'defineProperty', 'writes');
  }
  for (const name of ['values', 'entries', 'getOwnPropertyDescriptors']) {
    whenSharing(Object, name, (native, self, [value]) => apply(native, self, [pullWhole(value)]));
  }
  whenSharing(Object, 'assign', (native, self, [target, ...sources]) => {
    if (!sharedLayout(target)) return apply(native, self, [target, ...sources.map(pullWhole)]);
    for (const source of sources) apply(native, self, [stepping(target as object, hooks.site), pullWhole(source)]);
    return target;
  });

  whenSharing(Object, 'defineProperties', (native, self, [target, descriptors]) => {
    apply(native, self, [sharedLayout(target) ? new Proxy(target as object, {}) : target, descriptors]);
    return target;
  });

  const withList = (owner: object, name: string, place: number): void =>
    whenSharing(owner, name, (native, self, args) => {
      if (args.length > place) args[place] = privately(args[place]);
      return apply(native, self, args);
    });
  withList(Function.prototype, 'apply', 1);
  withList(Reflect, 'apply', 2);
  withList(Reflect, 'construct', 1);
}

function stringify(_native: Method, _self: unknown, [value, replacer, space]: unknown[]): unknown {
  if (Array.isArray(replacer)) {
    refresh(value);
    return nativeStringify(value, replacer, space as string);
  }
  const { site } = hooks;
  function pulling(this: unknown, key: string, given: unknown): unknown {
    const item = typeof replacer === 'function' ? apply(replacer, this, [key, given]) : given;
    if (!sharedLayout(item)) return item;
    hooks.site = site;
    return pullWhole(item);
  }
  return nativeStringify(value, pulling, space as string);
}

/** An object that inherits from a view reads its elements natively, and nothing can tell that they are shared. */
export function asPrototype(value: unknown): unknown {
  return buffers.exist && layoutOf(value) ? refuse('Inheriting from a view on a SharedArrayBuffer') : value;
}

/** `list`, with each entry that is a shared view read in steps. */
export function asEntries(list: unknown): unknown {
  if (!hooks.sharing || !(Symbol.iterator in Object(list))) return list;
  const { site } = hooks;
  return (function* entries() {
    for (const entry of list as Iterable<object>) yield sharedLayout(entry) ? stepping(entry, site) : entry;
  })();
}

function refuseAsPrototype(owner: object, name: string, place: number): void {
  replace(owner, name, (native) => (...args) => {
    asPrototype(args[place]);
    return apply(native, owner, args);
  });
}

export function installGenerics(): void {
  // Libraries read a built-in's source to see whether it is native.
  replace(Function.prototype, 'toString', (native) => {
    return function source(this: unknown): unknown {
      return apply(native, undisguised(this as object), []);
    };
  });
  refuseAsPrototype(Object, 'create', 0);
  refuseAsPrototype(Object, 'setPrototypeOf', 1);
  refuseAsPrototype(Reflect, 'setPrototypeOf', 1);
  const link = Object.getOwnPropertyDescriptor(Object.prototype, '__proto__') as PropertyDescriptor;
  replace(link, 'set', (native) => {
    return function set(this: unknown, value: unknown): unknown {
      return apply(native, this, [asPrototype(value)]);
    };
  });
  Object.defineProperty(Object.prototype, '__proto__', link);
  whenSharing(Object, 'fromEntries', (native, self, [list]) => apply(native, self, [asEntries(list)]));
  installArrayMethods();
  installReflection();
  installProxy();
  whenSharing(JSON, 'stringify', stringify);
}
