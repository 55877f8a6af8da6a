import { types } from 'node:util';
import { growableOf, tracksLength } from '../memory/growth.ts';
import type { TypedArray } from '../memory/native.ts';
import {
  apply,
  extentOf,
  isView,
  lengthOf,
  NativeBytes,
  nativeClone,
  readText,
  sizeOf,
  typedArrayName,
} from '../memory/native.ts';
import { isPool } from '../memory/pool.ts';
import { aliasBuffer, regionOf, send } from '../memory/region.ts';
import { endpointOf } from './endpoint.ts';
import { describeHostObject, isHostObject } from './host-objects.ts';
import { ERROR_CLASSES, type Tag, type Wire } from './wire.ts';

type Tagged = [Tag, ...Wire[]];

const { keys, getPrototypeOf, getOwnPropertyDescriptor, hasOwn } = Object;
const BOXES = [Number, String, Boolean, BigInt].map((Box) => Box.prototype.valueOf as () => unknown);

/** Objects that the program passed to `markAsUncloneable`. */
export const uncloneable = new WeakSet<object>();

export function dataCloneError(message: string): Error {
  return new DOMException(message, 'DataCloneError');
}

/** The error that this version of Node gives for `value`, which it must be unable to clone. */
export function nativeCloneError(value: unknown, transfer?: unknown[]): unknown {
  try {
    nativeClone(value, { transfer: transfer as [] });
  } catch (error) {
    return error;
  }
  return dataCloneError('Cannot clone object of unsupported type.');
}

/** One structured clone on its way out. It reads the value in the order that V8 does. */
export class Encoder {
  readonly #numbers = new Map<unknown, number>();
  readonly #ports: readonly object[];
  readonly #carried: unknown[] | undefined;
  /** What stands for each of Node's own objects that is being transferred. */
  readonly #moved: ReadonlyMap<object, object> | undefined;

  /** With `carried`, the clone stays in this thread, and what text cannot hold is put there. */
  constructor(ports: readonly object[], carried?: unknown[], moved?: ReadonlyMap<object, object>) {
    this.#moved = moved;
    this.#ports = ports;
    this.#carried = carried;
  }

  encode(value: unknown): Wire {
    switch (typeof value) {
      case 'string':
      case 'boolean':
        return value;
      case 'number':
        if (Object.is(value, -0)) return ['number', '-0'];
        return Number.isFinite(value) ? value : ['number', String(value)];
      case 'undefined':
        return ['undefined'];
      case 'bigint':
        return ['bigint', String(value)];
      case 'symbol':
        throw dataCloneError(`${String(value)} could not be cloned.`);
      case 'function':
        throw dataCloneError(`${apply(Function.prototype.toString, value, [])} could not be cloned.`);
      default: {
        if (value === null) return null;
        const number = this.#numbers.get(value);
        if (number !== undefined) return ['again', number];
        this.#numbers.set(value, this.#numbers.size);
        return this.#object(value as object);
      }
    }
  }

  #object(value: object): Wire {
    if (types.isProxy(value)) throw nativeCloneError(value);
    if (uncloneable.has(value)) throw dataCloneError('Cannot clone object of unsupported type.');
    if (Array.isArray(value)) return this.#array(value);
    if (getPrototypeOf(value) === Object.prototype) return this.#properties(['o'], value, keys(value));
    if (isView(value)) return this.#view(value);
    if (types.isSharedArrayBuffer(value)) return this.#shared(value);
    if (types.isArrayBuffer(value)) return this.#bytes(value);
    if (types.isMap(value)) return this.#items('Map', [...Map.prototype.entries.call(value)].flat());
    if (types.isSet(value)) return this.#items('Set', [...Set.prototype.values.call(value)]);
    if (types.isDate(value)) return ['Date', this.encode(Date.prototype.getTime.call(value))];
    if (types.isRegExp(value)) {
      const { source, flags } = nativeClone(value);
      return ['RegExp', source, flags];
    }
    if (types.isBoxedPrimitive(value)) return this.#boxed(value);
    const moved = this.#moved?.get(value);
    if (moved) return ['moved', this.encode(moved)];
    if (endpointOf(value)) return this.#port(value);
    if (isHostObject(value)) return this.#host(value);
    if (types.isNativeError(value)) return this.#error(value);
    const names = keys(value);
    // Promises, weak collections, iterators and the like: V8 knows them all, and with no keys it runs no getter.
    if (names.length === 0 || types.isPromise(value) || types.isModuleNamespaceObject(value)) nativeClone(value);
    return this.#properties(['o'], value, names);
  }

  #properties(wire: Tagged, value: object, names: string[]): Wire {
    for (const name of names) {
      if (hasOwn(value, name)) wire.push(name, this.encode((value as Record<string, unknown>)[name]));
    }
    return wire;
  }

  #items(tag: Tag, items: readonly unknown[]): Wire {
    const wire: Tagged = [tag];
    for (let index = 0, { length } = items; index < length; index++) wire.push(this.encode(items[index]));
    return wire;
  }

  #array(value: unknown[]): Wire {
    const names = keys(value);
    const { length } = value;
    const dense = names.length === length && (length === 0 || names[length - 1] === String(length - 1));
    return dense ? this.#items('a', value) : this.#properties(['sparse', length], value, names);
  }

  #shared(buffer: SharedArrayBuffer): Wire {
    if (this.#carried) return this.#carry(aliasBuffer(buffer));
    const wire: Tagged = ['shared', send(regionOf(buffer)), sizeOf(buffer)];
    const growable = growableOf(buffer);
    return growable ? [...wire, buffer.maxByteLength, growable.length.id] : wire;
  }

  #bytes(buffer: ArrayBuffer): Wire {
    if (buffer.byteLength === 0) nativeClone(buffer);
    if (isPool(buffer)) {
      const bytes = new NativeBytes(buffer);
      let used = buffer.byteLength;
      while (used > 0 && bytes[used - 1] === 0) used--;
      return ['bytes', readText(buffer, 0, used, 'base64'), null, buffer.byteLength];
    }
    const text = readText(buffer, 0, buffer.byteLength, 'base64');
    return buffer.resizable ? ['bytes', text, buffer.maxByteLength] : ['bytes', text];
  }

  #view(view: ArrayBufferView): Wire {
    const name = typedArrayName(view);
    const { buffer, byteOffset, byteLength } = extentOf(view);
    const length = name ? lengthOf(view as TypedArray) : byteLength;
    const tracks = types.isSharedArrayBuffer(buffer) && buffer.growable && tracksLength(view);
    return ['view', name ?? 'DataView', this.encode(buffer), byteOffset, ...(tracks ? [] : [length])];
  }

  #boxed(value: object): Wire {
    for (const unbox of BOXES) {
      try {
        return ['boxed', this.encode(apply(unbox, value, []))];
      } catch {
        // It is another kind of box.
      }
    }
    throw nativeCloneError(value);
  }

  #error(error: Error): Wire {
    const name = String(error.name);
    const message = getOwnPropertyDescriptor(error, 'message');
    const cause = getOwnPropertyDescriptor(error, 'cause');
    const { stack } = error;
    const wire: Tagged = [
      'Error',
      name in ERROR_CLASSES ? name : 'Error',
      message && 'value' in message ? String(message.value) : null,
      typeof stack === 'string' ? stack : null,
    ];
    if (cause && 'value' in cause) wire.push(this.encode(cause.value));
    return wire;
  }

  #port(port: object): Wire {
    const index = this.#ports.indexOf(port);
    if (index >= 0) return ['port', index];
    throw unlistedPortError();
  }

  #host(value: object): Wire {
    if (value instanceof DOMException) return ['DOMException', value.name, value.message, value.stack ?? null];
    const copy = nativeClone(value);
    // Some are special only when they are transferred.
    if (getPrototypeOf(copy) === Object.prototype) return this.#properties(['o'], value, keys(value));
    return this.#carried ? this.#carry(copy) : ['host', ...describeHostObject(value)];
  }

  #carry(value: unknown): Wire {
    return ['carried', (this.#carried as unknown[]).push(value) - 1];
  }
}

const RealChannel = MessageChannel;
let realPort: unknown;

/** A real port, kept only to get Node's own errors from. */
export function samplePort(): unknown {
  realPort ??= new RealChannel().port1;
  return realPort;
}

function unlistedPortError(): unknown {
  return nativeCloneError(samplePort());
}
