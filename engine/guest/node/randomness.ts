import { types } from 'node:util';
import { callable, integer, invalidType, outOfRange } from '../core/errors.ts';
import { perRun } from '../core/per-run.ts';
import { realProcess } from '../core/task.ts';
import { publish } from '../memory/index.ts';
import { inBackground } from './overlay.ts';
import { randomUint32 } from './random.ts';

// The random functions of `crypto`, drawing on the run's seed.

const MAX_RANGE = 2 ** 48 - 1;

function fill(bytes: Uint8Array): void {
  let word = 0;
  for (let i = 0; i < bytes.length; i++) {
    word = i % 4 === 0 ? randomUint32() : word >>> 8;
    bytes[i] = word;
  }
  publish(bytes);
}

export function drawBytes(size: number): Buffer {
  const bytes = Buffer.alloc(size);
  fill(bytes);
  return bytes;
}

export function randomBytes(size: unknown, callback?: unknown): Buffer | undefined {
  if (typeof size !== 'number') throw invalidType('size', 'of type number', size);
  if (!(size >= 0 && size < 2 ** 31)) throw outOfRange('size', `>= 0 && <= ${2 ** 31 - 1}`, size);
  if (callback === undefined) return drawBytes(size >>> 0);
  const done = callable(callback, 'callback');
  const bytes = drawBytes(size >>> 0);
  inBackground('crypto.randomBytes', () => done(null, bytes));
  return undefined;
}

function stretch(target: unknown, offset: unknown = 0, size?: unknown): Uint8Array {
  const view = types.isAnyArrayBuffer(target) ? new Uint8Array(target) : target;
  if (!ArrayBuffer.isView(view)) throw invalidType('buf', 'an instance of ArrayBuffer or ArrayBufferView', target);
  const width = (view as Uint8Array).BYTES_PER_ELEMENT ?? 1;
  const start = integer(offset, 'offset', 0, view.byteLength / width) * width;
  const length = size === undefined ? view.byteLength - start : integer(size, 'size', 0, 2 ** 31 - 1) * width;
  if (start + length > view.byteLength) throw outOfRange('size + offset', `<= ${view.byteLength}`, start + length);
  return new Uint8Array(view.buffer, view.byteOffset + start, length);
}

export function randomFillSync(target: unknown, offset?: unknown, size?: unknown): unknown {
  fill(stretch(target, offset, size));
  return target;
}

export function randomFill(target: unknown, ...args: unknown[]): void {
  const done = callable(args.pop(), 'callback');
  const bytes = stretch(target, args[0], args[1]);
  inBackground('crypto.randomFill', () => {
    fill(bytes);
    done(null, target);
  });
}

export function getRandomValues(view: unknown): unknown {
  if (!types.isTypedArray(view) || view.constructor.name.startsWith('Float')) {
    throw new DOMException('The data argument must be an integer-type TypedArray', 'TypeMismatchError');
  }
  if (view.byteLength > 65536)
    throw new DOMException('The requested length exceeds 65,536 bytes', 'QuotaExceededError');
  return randomFillSync(view);
}

/** Node serves integers from a cache: callbacks wait for the thread pool only until it has been filled. */
const integerCache = perRun(() => ({ filled: false, waiting: [] as (() => void)[] }));

export function randomInt(...args: unknown[]): number | undefined {
  const onlyMax = args[1] === undefined || typeof args[1] === 'function';
  const [min, max, callback] = (onlyMax ? [0, ...args] : args) as [number, number, unknown];
  const done = callback === undefined ? undefined : callable(callback, 'callback');
  if (!Number.isSafeInteger(min)) throw invalidType('min', 'a safe integer', min);
  if (!Number.isSafeInteger(max)) throw invalidType('max', 'a safe integer', max);
  if (max <= min) throw outOfRange('max', `greater than the value of "min" (${min})`, max);
  const range = max - min;
  if (range > MAX_RANGE) throw outOfRange(onlyMax ? 'max' : 'max - min', `<= ${MAX_RANGE}`, range);
  // Draws past the last whole multiple of the range would favour small values.
  const limit = MAX_RANGE - (MAX_RANGE % range);
  let drawn = limit;
  while (drawn >= limit) drawn = drawBytes(6).readUIntBE(0, 6);
  const value = min + (drawn % range);
  const cache = integerCache();
  cache.filled ||= !done;
  if (!done) return value;
  const deliver = (): void => realProcess.nextTick(done, undefined, value);
  if (cache.filled) deliver();
  else if (cache.waiting.push(deliver) === 1) {
    inBackground('crypto.randomInt', () => {
      cache.filled = true;
      for (const waiter of cache.waiting) waiter();
    });
  }
  return undefined;
}

function formatUuid(bytes: Buffer, version: number): string {
  bytes[6] = (bytes[6] & 0x0f) | (version << 4);
  bytes[8] = (bytes[8] & 0x3f) | 0x80;
  return bytes.toString('hex').replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

export function randomUUID(): string {
  return formatUuid(drawBytes(16), 4);
}

export function randomUUIDv7(): string {
  const bytes = drawBytes(16);
  bytes.writeUIntBE(Date.now(), 0, 6);
  return formatUuid(bytes, 7);
}
