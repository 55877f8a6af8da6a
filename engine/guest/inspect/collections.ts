import { types } from 'node:util';
import { brief } from './preview.ts';

/** What a call of a built-in method is about to do to a collection. `name` follows the collection's source text. */
export interface Effect {
  readonly key: unknown;
  readonly write: boolean;
  readonly implied?: boolean;
  readonly name: string;
  readonly value: unknown;
}

type Collection = Map<unknown, unknown> & Set<unknown>;
type Method = (collection: never, args: readonly unknown[]) => Effect[];

const MOST_CLEARED = 1000;
const methods = new Map<unknown, Method>();

/** Entries are kept apart from the properties of the same object. */
const entryTables = new WeakMap<object, object>();

export function entriesOf(collection: object): object {
  const table = entryTables.get(collection) ?? {};
  entryTables.set(collection, table);
  return table;
}

/** The key under which a collection's size is recorded, among its properties. */
export const SIZE = 'size';

function addKeyed(prototype: Collection, isMap: boolean): void {
  const { get, has, keys } = prototype;
  const sizeGetter = Object.getOwnPropertyDescriptor(prototype, SIZE)?.get;
  const entry = (key: unknown, write: boolean, value: unknown): Effect => ({
    key: [key],
    write,
    name: `.${isMap ? 'get' : 'has'}(${brief(key)})`,
    value,
  });
  const size = (collection: Collection, change: number, write = true): Effect[] =>
    sizeGetter && (change !== 0 || !write)
      ? [{ key: SIZE, write, implied: write, name: '.size', value: sizeGetter.call(collection) + change }]
      : [];
  const absent = isMap ? undefined : false;
  const read = (collection: Collection, [key]: readonly unknown[]): Effect[] => [
    entry(key, false, (isMap ? get : has).call(collection, key)),
  ];
  if (isMap) methods.set(get, read);
  methods.set(has, read);
  methods.set(isMap ? prototype.set : prototype.add, (collection: Collection, [key, value]) => [
    entry(key, true, isMap ? value : true),
    ...size(collection, has.call(collection, key) ? 0 : 1),
  ]);
  methods.set(prototype.delete, (collection: Collection, [key]) =>
    has.call(collection, key) ? [entry(key, true, absent), ...size(collection, -1)] : read(collection, [key]),
  );
  if (!sizeGetter) return;
  const all = (collection: Collection): unknown[] => [...keys.call(collection)].slice(0, MOST_CLEARED);
  methods.set(prototype.clear, (collection: Collection) => [
    ...all(collection).map((key) => entry(key, true, absent)),
    ...size(collection, -sizeGetter.call(collection)),
  ]);
  for (const walk of [keys, prototype.values, prototype.entries, prototype.forEach]) {
    methods.set(walk, (collection: Collection) => size(collection, 0, false));
  }
}

addKeyed(Map.prototype as Collection, true);
addKeyed(WeakMap.prototype as unknown as Collection, true);
addKeyed(Set.prototype as Collection, false);
addKeyed(WeakSet.prototype as unknown as Collection, false);

/** How the length of an array changes. Methods that only read it give undefined. */
const ARRAY_METHODS: Record<string, (length: number, args: readonly unknown[]) => number | undefined> = {
  push: (length, args) => length + args.length,
  unshift: (length, args) => length + args.length,
  pop: (length) => (length > 0 ? length - 1 : undefined),
  shift: (length) => (length > 0 ? length - 1 : undefined),
  splice(length, args) {
    const [start = 0, count = length] = args.slice(0, 2).map((number) => (typeof number === 'number' ? number : 0));
    const from = start < 0 ? Math.max(length + start, 0) : Math.min(start, length);
    return length - Math.max(0, Math.min(count, length - from)) + Math.max(0, args.length - 2);
  },
};

const READERS = 'at concat every filter find findIndex forEach includes indexOf join map reduce slice some';

/** Array methods may have been replaced for shared memory, so they are looked up once the realm is ready. */
export function addArrayMethods(): void {
  for (const name of [...Object.keys(ARRAY_METHODS), ...READERS.split(' ')]) {
    methods.set(Reflect.get(Array.prototype, name), (array: unknown[], args) => {
      if (!Array.isArray(array)) return [];
      const length = ARRAY_METHODS[name]?.(array.length, args);
      return [{ key: 'length', write: length !== undefined, name: '.length', value: length ?? array.length }];
    });
  }
}

/** An effect on an entry has its key in an array of one; any other is on a property. */
export function effectsOf(callee: unknown, receiver: unknown, args: readonly unknown[]): Effect[] | undefined {
  const method = methods.get(callee);
  if (!method || types.isProxy(receiver)) return undefined;
  try {
    return method(receiver as never, args);
  } catch {
    // The receiver is of the wrong kind, as the call itself is about to say.
    return undefined;
  }
}
