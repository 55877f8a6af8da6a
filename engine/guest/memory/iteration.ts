import { hooks } from '../core/hooks.ts';
import { loadElement } from './bulk.ts';
import { apply, type Element, lengthOf, type TypedArray, typedArrayPrototype } from './native.ts';
import { type Method, replace } from './patch.ts';
import { buffers, type Layout, layoutOf, sharedLayout } from './region.ts';

// The program runs between two elements of an iteration, and may share the buffer there. So these methods take over
// for private SharedArrayBuffers too, and decide at each element.

/** Reads one element, as a step if the buffer is shared by now. */
type Read = (index: number) => Element;

function readerOf(view: unknown): Read | null {
  const layout: Layout | null = buffers.exist ? (sharedLayout(view) ?? layoutOf(view)) : null;
  if (!layout?.indexed) return null;
  const { site } = hooks;
  return (index) => {
    if (!layout.region.shared) return (view as TypedArray)[index];
    hooks.site = site;
    return loadElement(layout, index);
  };
}

const arrayIteratorPrototype: object = Object.getPrototypeOf([].values());

class ElementIterator {
  readonly #view: TypedArray;
  readonly #item: (index: number) => unknown;
  #index = 0;

  constructor(view: TypedArray, item: (index: number) => unknown) {
    this.#view = view;
    this.#item = item;
  }

  next(): IteratorResult<unknown> {
    if (this.#index >= lengthOf(this.#view)) return { value: undefined, done: true };
    return { value: this.#item(this.#index++), done: false };
  }
}
Object.setPrototypeOf(ElementIterator.prototype, arrayIteratorPrototype);
Reflect.deleteProperty(ElementIterator.prototype, 'constructor');

/** Replaces `values` or `entries`. */
export function iterating(native: Method): Method {
  const withIndex = native.name === 'entries';
  const { method } = {
    method(this: unknown): unknown {
      const read = readerOf(this);
      if (!read) return apply(native, this, []);
      return new ElementIterator(this as TypedArray, withIndex ? (index) => [index, read(index)] : read);
    },
  };
  return method;
}

/**
 * The built-in walks the stand-in and decides the order, the early exit and the result; the callback gets the real
 * element instead of the stale one. `finish` mends a result that the built-in took from the stand-in.
 */
function visiting(name: string, finish?: (result: unknown, accepted: Element[]) => unknown): void {
  replace(typedArrayPrototype, name, (native) => {
    const { method } = {
      method(this: unknown, callback: unknown, self: unknown): unknown {
        const read = readerOf(this);
        if (!read || typeof callback !== 'function') return apply(native, this, [callback, self]);
        const accepted: Element[] = [];
        const visit = (_stale: Element, index: number): unknown => {
          const element = read(index);
          const verdict = apply(callback, self, [element, index, this]);
          if (finish && verdict) accepted.push(element);
          return verdict;
        };
        const result = apply(native, this, [visit]);
        return finish ? finish(result, accepted) : result;
      },
    };
    return method;
  });
}

function reducing(name: string, fromEnd: boolean): void {
  replace(typedArrayPrototype, name, (native) => {
    const { method } = {
      method(this: unknown, ...args: unknown[]): unknown {
        const read = readerOf(this);
        const callback = args[0];
        const length = read ? lengthOf(this as TypedArray) : 0;
        if (!read || length === 0 || typeof callback !== 'function') return apply(native, this, args);
        const seeded = args.length > 1;
        let total = seeded ? args[1] : read(fromEnd ? length - 1 : 0);
        for (let count = seeded ? 0 : 1; count < length; count++) {
          const index = fromEnd ? length - 1 - count : count;
          total = callback(total, read(index), index, this);
        }
        return total;
      },
    };
    return method;
  });
}

export function installIteration(): void {
  replace(typedArrayPrototype, 'values', iterating);
  replace(typedArrayPrototype, 'entries', iterating);
  Object.defineProperty(typedArrayPrototype, Symbol.iterator, { value: Uint8Array.prototype.values });

  for (const name of ['forEach', 'map', 'every', 'some', 'findIndex', 'findLastIndex']) visiting(name);
  for (const name of ['find', 'findLast']) visiting(name, (_stale, accepted) => accepted[0]);
  visiting('filter', (result, accepted) => {
    (result as Uint8Array).set(accepted as number[]);
    return result;
  });
  reducing('reduce', false);
  reducing('reduceRight', true);
}
