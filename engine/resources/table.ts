const BITS = 4;
const LEAF_SIZE = 16;

interface Leaf<Value> {
  readonly entries: ReadonlyMap<string, Value>;
}

interface Branch<Value> {
  readonly children: readonly Table<Value>[];
}

/** A persistent map: a hash trie with small Maps as leaves. A change copies one path and shares the rest. */
export type Table<Value> = Leaf<Value> | Branch<Value>;

export const EMPTY: Table<never> = { entries: new Map<string, never>() };

/** FNV-1a. */
export function hashText(text: string, seed = 0x811c9dc5): number {
  let hash = seed;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return hash >>> 0;
}

function slot(hash: number, shift: number): number {
  return (hash >>> shift) & ((1 << BITS) - 1);
}

export function get<Value>(table: Table<Value>, key: string): Value | undefined {
  if ('entries' in table) return table.entries.get(key);
  const hash = hashText(key);
  let node: Table<Value> = table;
  for (let shift = 0; 'children' in node; shift += BITS) node = node.children[slot(hash, shift)];
  return node.entries.get(key);
}

/** The table with `key` set, or removed if `value` is undefined. */
export function put<Value>(table: Table<Value>, key: string, value: Value | undefined, shift = 0): Table<Value> {
  if ('children' in table) {
    const index = slot(hashText(key), shift);
    return { children: table.children.with(index, put(table.children[index], key, value, shift + BITS)) };
  }
  const entries = new Map(table.entries);
  if (value === undefined) entries.delete(key);
  else entries.set(key, value);
  if (entries.size <= LEAF_SIZE || shift >= 32) return { entries };
  const children = Array.from({ length: 1 << BITS }, () => ({ entries: new Map<string, Value>() }));
  for (const [name, item] of entries) children[slot(hashText(name), shift)].entries.set(name, item);
  return { children };
}

/** Every entry, in no fixed order. */
export function* entriesOf<Value>(table: Table<Value>): Generator<[string, Value]> {
  if ('entries' in table) yield* table.entries;
  else for (const child of table.children) yield* entriesOf(child);
}
