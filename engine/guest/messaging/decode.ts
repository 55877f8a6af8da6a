import type { Description } from '../core/resource.ts';
import { KINDS } from '../memory/element.ts';
import { writeText } from '../memory/native.ts';
import { receiveBuffer, receiveGrowable } from '../memory/region.ts';
import { rebuildHostObject } from './host-objects.ts';
import { rebuildMovable } from './transferables.ts';
import { ERROR_CLASSES, type Tag, type Wire } from './wire.ts';

type Tagged = [Tag, ...Wire[]];

export function defineHidden(owner: object, key: PropertyKey, value: unknown): void {
  Object.defineProperty(owner, key, { value, writable: true, configurable: true });
}

/** One structured clone on its way in. It numbers objects exactly as the Encoder did. */
export class Decoder {
  readonly #objects: unknown[] = [];
  readonly #ports: readonly object[];
  readonly #carried: readonly unknown[];

  constructor(ports: readonly object[], carried: readonly unknown[] = []) {
    this.#ports = ports;
    this.#carried = carried;
  }

  decode(wire: Wire): unknown {
    if (typeof wire !== 'object' || wire === null) return wire;
    const first = wire[1];
    switch (wire[0]) {
      case 'undefined':
        return undefined;
      case 'number':
        return Number(first);
      case 'bigint':
        return BigInt(first as string);
      case 'again':
        return this.#objects[first as number];
      case 'o':
        return this.#properties(this.#begin({}), wire, 1);
      case 'sparse':
        return this.#properties(this.#begin(new Array(first as number)), wire, 2);
      case 'a': {
        const items = this.#begin<unknown[]>([]);
        for (let index = 1; index < wire.length; index++) items.push(this.decode(wire[index]));
        return items;
      }
      case 'Map': {
        const map = this.#begin(new Map());
        for (let index = 1; index < wire.length; index += 2) {
          map.set(this.decode(wire[index]), this.decode(wire[index + 1]));
        }
        return map;
      }
      case 'Set': {
        const set = this.#begin(new Set());
        for (let index = 1; index < wire.length; index++) set.add(this.decode(wire[index]));
        return set;
      }
      case 'Date':
        return this.#begin(new Date(this.decode(first) as number));
      case 'RegExp':
        return this.#begin(new RegExp(first as string, wire[2] as string));
      case 'boxed':
        return this.#begin(Object(this.decode(first)));
      case 'Error':
        return this.#error(new ERROR_CLASSES[first as string]((wire[2] as string | null) ?? undefined), wire);
      case 'DOMException':
        return this.#error(new DOMException(wire[2] as string, first as string), wire);
      case 'bytes':
        return this.#begin(decodeBytes(...(wire.slice(1) as Parameters<typeof decodeBytes>)));
      case 'shared':
        if (wire.length === 3) return this.#begin(receiveBuffer(first as string, wire[2] as number));
        return this.#begin(receiveGrowable(...(wire.slice(1) as Parameters<typeof receiveGrowable>)));
      case 'view':
        return this.#view(wire);
      case 'host':
        return this.#begin(rebuildHostObject(first as string, wire[2] as string));
      case 'moved': {
        const number = this.#objects.push(undefined) - 1;
        this.#objects[number] = rebuildMovable(this.decode(first) as Description);
        return this.#objects[number];
      }
      case 'port':
        return this.#begin(this.#ports[first as number]);
      case 'carried':
        return this.#begin(this.#carried[first as number]);
    }
  }

  #begin<Value>(object: Value): Value {
    this.#objects.push(object);
    return object;
  }

  #properties(object: object, wire: Tagged, start: number): object {
    for (let index = start; index < wire.length; index += 2) {
      const key = wire[index] as string;
      const value = this.decode(wire[index + 1]);
      // An assignment would run an inherited setter, such as that of `__proto__`.
      if (key in object)
        Object.defineProperty(object, key, { value, writable: true, enumerable: true, configurable: true });
      else (object as Record<string, unknown>)[key] = value;
    }
    return object;
  }

  #error(error: Error, wire: Tagged): Error {
    this.#begin(error);
    defineHidden(error, 'stack', wire[3] ?? undefined);
    if (wire.length > 4) defineHidden(error, 'cause', this.decode(wire[4]));
    return error;
  }

  #view([, name, buffer, offset, length]: Tagged): unknown {
    const number = this.#objects.push(undefined) - 1;
    const memory = this.decode(buffer) as ArrayBuffer;
    const view =
      name === 'DataView'
        ? new DataView(memory, offset as number, length as number)
        : new KINDS[name as string].Native(memory, offset, length);
    this.#objects[number] = view;
    return view;
  }
}

function decodeBytes(text: string, most?: number | null, length = Buffer.byteLength(text, 'base64')): ArrayBuffer {
  const buffer = new ArrayBuffer(length, { maxByteLength: most ?? undefined });
  writeText(buffer, 0, text, 'base64');
  return buffer;
}
