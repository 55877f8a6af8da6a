import { types } from 'node:util';
import realThreads from 'node:worker_threads';
import type { Message } from '../../protocol/request.ts';
import { coded } from '../core/errors.ts';
import { refuse } from '../core/link.ts';
import { nativeClone, nativeStringify } from '../memory/native.ts';
import { isPool } from '../memory/pool.ts';
import { Decoder } from './decode.ts';
import { dataCloneError, Encoder, nativeCloneError, samplePort } from './encode.ts';
import { isHostObject } from './host-objects.ts';
import { movableOf, portClass } from './transferables.ts';
import { preview, type Wire } from './wire.ts';

const untransferable = new WeakSet<object>();
const NOTHING: readonly never[] = [];

export function markAsUntransferable(value: unknown): void {
  if (Object(value) !== value) return;
  untransferable.add(value as object);
  realThreads.markAsUntransferable(value as object);
}

function isIterable(value: unknown): value is Iterable<unknown> {
  return typeof value === 'object' && value !== null && Symbol.iterator in value;
}

/** Reads the second argument of `postMessage`: a list, or options with one. */
export function transferListOf(given: unknown): readonly unknown[] {
  if (given === undefined || given === null) return NOTHING;
  if (isIterable(given)) return [...given];
  if (typeof given !== 'object') {
    throw coded(new TypeError('Optional transferList argument must be an iterable'), 'ERR_INVALID_ARG_TYPE');
  }
  const { transfer } = given as { transfer?: unknown };
  if (transfer === undefined) return NOTHING;
  if (isIterable(transfer)) return [...transfer];
  throw coded(new TypeError('Optional options.transfer argument must be an iterable'), 'ERR_INVALID_ARG_TYPE');
}

interface Transfers {
  readonly ports: object[];
  readonly buffers: ArrayBuffer[];
  readonly moved: Map<object, object>;
}

function sortTransfers(list: readonly unknown[], source: object | undefined): Transfers {
  const transfers: Transfers = { ports: [], buffers: [], moved: new Map() };
  for (const item of list) {
    const movable = movableOf(item);
    if (untransferable.has(item as object) || isPool(item)) {
      // Node 20 passes over such an item, and later versions throw.
      nativeClone(undefined, { transfer: [item as ArrayBuffer] });
    } else if (types.isArrayBuffer(item)) {
      if (transfers.buffers.includes(item)) throw dataCloneError('Transfer list contains duplicate ArrayBuffer');
      transfers.buffers.push(item);
    } else if (portClass.is(item)) {
      if (item === source) throw dataCloneError('Transfer list contains source port');
      if (!portClass.isOpen(item)) throw dataCloneError('MessagePort in transfer list is already detached');
      if (transfers.ports.includes(item)) throw nativeCloneError(undefined, [samplePort(), samplePort()]);
      transfers.ports.push(item);
    } else if (movable) {
      const description = movable.describe(item as object);
      transfers.moved.set(item as object, description);
      if (description.port) transfers.ports.push(description.port);
    } else if (typeof item === 'object' && item !== null && isHostObject(item)) {
      refuse(`Transferring ${item.constructor.name} objects`);
    } else {
      throw nativeCloneError(undefined, [item]);
    }
  }
  return transfers;
}

function encode(value: unknown, list: readonly unknown[], source?: object, carried?: unknown[]): [Wire, string[]] {
  if (list.length === 0) return [new Encoder(NOTHING, carried).encode(value), []];
  const { ports, buffers, moved } = sortTransfers(list, source);
  const wire = new Encoder(ports, carried, moved).encode(value);
  if (buffers.length > 0) nativeClone(undefined, { transfer: buffers });
  return [wire, ports.map(portClass.surrender)];
}

/** Clones `value` for another thread, and takes what `list` names away from this one. */
export function pack(value: unknown, list: readonly unknown[], source?: object): { message: Message; preview: string } {
  const [wire, ports] = encode(value, list, source);
  return { message: { data: nativeStringify(wire), ports }, preview: preview(wire) };
}

export function unpack(message: Message): { value: unknown; ports: object[] } {
  const ports = message.ports.map((id) => portClass.adopt(id));
  return { value: new Decoder(ports).decode(JSON.parse(message.data) as Wire), ports };
}

export function structuredClone(...args: [value?: unknown, options?: { transfer?: unknown }]): unknown {
  const [value, options] = args;
  const transfer = options?.transfer;
  const malformed =
    (options !== undefined && typeof options !== 'object') || (transfer !== undefined && !isIterable(transfer));
  if (args.length === 0 || malformed) Reflect.apply(nativeClone, undefined, args.length === 0 ? [] : [0, options]);
  const carried: unknown[] = [];
  const [wire, ports] = encode(value, isIterable(transfer) ? [...transfer] : NOTHING, undefined, carried);
  return new Decoder(
    ports.map((id) => portClass.adopt(id)),
    carried,
  ).decode(wire);
}
