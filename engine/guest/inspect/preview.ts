import { types } from 'node:util';
import type { Value, Variable } from '../../protocol/inspection.ts';
import { isShared } from '../memory/access.ts';
import { lengthOf, typedArrayName } from '../memory/native.ts';

// Shows values without running any of the program's code: no getter, proxy trap or `toString` is called.

const { getOwnPropertyDescriptor, getPrototypeOf, ownKeys } = Reflect;
const { entries: mapEntries } = Map.prototype;
const { values: setValues } = Set.prototype;
const mapSize = getOwnPropertyDescriptor(Map.prototype, 'size')?.get as () => number;
const setSize = getOwnPropertyDescriptor(Set.prototype, 'size')?.get as () => number;
const { getTime } = Date.prototype;
const { toISOString } = Date.prototype;
const regExpSource = getOwnPropertyDescriptor(RegExp.prototype, 'source')?.get as () => string;

const LONGEST_STRING = 200;
const PARTS_IN_TEXT = 5;
const MOST_CHILDREN = 100;
const ACCESSOR = Symbol('accessor');

type Part = readonly [name: string, value: unknown];

/** What only the debugger can see of an object: private fields, and the state of a promise. */
export type Internals = (value: object) => Part[];

export const isObject = (value: unknown): value is object =>
  (typeof value === 'object' && value !== null) || typeof value === 'function';

function inherited(object: object, key: string): unknown {
  for (let owner: object | null = object; owner && !types.isProxy(owner); owner = getPrototypeOf(owner)) {
    const descriptor = getOwnPropertyDescriptor(owner, key);
    if (descriptor) return descriptor.value;
  }
  return undefined;
}

function className(object: object): string {
  if (types.isProxy(object)) return 'Proxy';
  const maker = inherited(object, 'constructor');
  const name = isObject(maker) ? inherited(maker, 'name') : undefined;
  return typeof name === 'string' && name !== '' ? name : (typedArrayName(object) ?? 'Object');
}

function sizeOf(object: object): number | undefined {
  if (types.isProxy(object)) return undefined;
  if (Array.isArray(object)) return object.length;
  if (types.isTypedArray(object)) return lengthOf(object);
  if (types.isMap(object)) return mapSize.call(object);
  return types.isSet(object) ? setSize.call(object) : undefined;
}

function ownValue(object: object, key: PropertyKey): unknown {
  const descriptor = getOwnPropertyDescriptor(object, key);
  return descriptor && !('value' in descriptor) ? ACCESSOR : descriptor?.value;
}

function partsOf(object: object, most: number): Part[] {
  const parts: Part[] = [];
  if (types.isProxy(object) || isShared(object)) return parts;
  if (types.isMap(object)) {
    for (const [key, value] of mapEntries.call(object)) if (parts.push([brief(key), value]) >= most) break;
  } else if (types.isSet(object)) {
    for (const value of setValues.call(object)) if (parts.push([String(parts.length), value]) >= most) break;
  } else if (sizeOf(object) !== undefined) {
    const count = Math.min(sizeOf(object) as number, most);
    for (let index = 0; index < count; index++) parts.push([String(index), ownValue(object, index)]);
  } else {
    for (const key of ownKeys(object)) {
      const shown = typeof key === 'string' && getOwnPropertyDescriptor(object, key)?.enumerable;
      if (shown && parts.push([key, ownValue(object, key)]) >= most) break;
    }
  }
  return parts;
}

/** A value in a word or two. */
export function brief(value: unknown): string {
  if (value === ACCESSOR) return '(getter)';
  if (typeof value === 'string') {
    const shown = value.length > LONGEST_STRING ? `${value.slice(0, LONGEST_STRING)}…` : value;
    return `'${shown.replace(/[\\']/g, '\\$&').replaceAll('\n', '\\n')}'`;
  }
  if (typeof value === 'bigint') return `${value}n`;
  if (!isObject(value)) return Object.is(value, -0) ? '-0' : String(value);
  if (types.isProxy(value)) return 'Proxy';
  if (typeof value === 'function') return `ƒ ${String(inherited(value, 'name') ?? '')}()`;
  if (types.isDate(value)) return Number.isNaN(getTime.call(value)) ? 'Invalid Date' : toISOString.call(value);
  if (types.isRegExp(value)) return `/${regExpSource.call(value)}/`;
  const message = types.isNativeError(value) ? inherited(value, 'message') : undefined;
  const [name, size] = [className(value), sizeOf(value)];
  if (typeof message === 'string') return `${name}: ${message}`;
  if (size !== undefined) return `${name}(${size})`;
  return name === 'Object' ? '{…}' : name;
}

/** A value in one line. */
export function preview(value: unknown, hidden: readonly Part[] = []): string {
  const head = brief(value);
  if (typeof value !== 'object' || value === null || types.isNativeError(value)) return head;
  const parts = [...hidden, ...partsOf(value, PARTS_IN_TEXT + 1)];
  const isList = sizeOf(value) !== undefined && !types.isMap(value);
  const separator = types.isMap(value) ? ' => ' : ': ';
  const texts = parts.slice(0, PARTS_IN_TEXT).map(([name, part]) => (isList ? '' : name + separator) + brief(part));
  const inside = [...texts, ...(parts.length > PARTS_IN_TEXT ? ['…'] : [])].join(', ');
  if (head === '{…}') return `{${inside}}`;
  if (className(value) === 'Array') return `${parts.length > PARTS_IN_TEXT ? `${head} ` : ''}[${inside}]`;
  if (parts.length === 0) return head;
  return isList && !types.isSet(value) ? `${head} [${inside}]` : `${head} {${inside}}`;
}

/** Describes values level by level, so that a budget is spent on what is nearest the surface. */
export function describe(values: readonly unknown[], internals: Internals, depth = 4, budget = 4000): Value[] {
  interface Open {
    text: string;
    type: string;
    children?: Variable[];
  }
  let level: [object, Open][] = [];
  let left = budget;
  const open = (value: unknown): Open => {
    const type = isObject(value) && typeof value === 'object' ? className(value) : typeof value;
    const described = { text: preview(value), type: value === null ? 'null' : value === ACCESSOR ? 'getter' : type };
    if (typeof value === 'object' && value !== null) level.push([value, described]);
    return described;
  };
  const roots = values.map(open);
  for (let remaining = depth; remaining > 0; remaining--) {
    const parents = level;
    level = [];
    for (const [object, described] of parents) {
      if (left <= 0) return roots;
      const plain = sizeOf(object) !== undefined || className(object) === 'Object' || types.isProxy(object);
      const hidden = plain ? [] : internals(object);
      const parts = [...hidden, ...partsOf(object, MOST_CHILDREN)];
      if (hidden.length > 0) described.text = preview(object, hidden);
      if (parts.length > 0) described.children = parts.map(([name, part]) => ({ name, value: open(part) }));
      left -= parts.length + (plain ? 0 : 10);
    }
  }
  return roots;
}
