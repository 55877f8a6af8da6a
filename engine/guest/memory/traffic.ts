import type { BufferId } from '../../protocol/names.ts';
import type { Answer, Call, UpdateOperator } from '../../protocol/request.ts';
import { answerOffset, type Until } from '../../protocol/request.ts';
import type { Bytes, ElementType, Scalar } from '../../protocol/scalar.ts';
import { UNHASHED_SIZE } from '../../wire/fingerprint.ts';
import { ask, isReplaying } from '../core/link.ts';
import { NativeBytes, NativeSharedArrayBuffer, nativeClone, readText, sizeOf, writeText } from './native.ts';
import { weighed } from './pressure.ts';

// Everything that shared memory asks of the machine goes through this file, and nothing else in this folder knows
// where its contents really are. The program's SharedArrayBuffer is only a stand-in once it has been shared: scratch
// space, into which bytes are loaded for native code to read, and from which its writes are stored.

/** A shared buffer as one thread holds it. */
export interface Memory {
  readonly id: BufferId;
  readonly standIn: SharedArrayBuffer;
}

/** In a live run the contents of shared buffers are in native memory, which this owns. */
export interface MemoryOwner {
  /** Stand-ins hold the real contents, and only `Atomics` makes requests. */
  readonly direct: boolean;
  /** The memory that the request being made is about. */
  current: Memory | undefined;
  adopt(memory: Memory): void;
  /** The buffer is about to be named in a message. */
  mention(memory: Memory): void;
  standInFor(id: BufferId): SharedArrayBuffer;
}

export const live: { owner: MemoryOwner | undefined } = { owner: undefined };

function askOf(memory: Memory, call: Call): Answer {
  if (live.owner) live.owner.current = memory;
  return ask(call);
}

const PAGE = 4096;
const BLOCK = 64 * PAGE;
const ZEROS = new NativeBytes(BLOCK);
const { compare } = Buffer;

/** Stand-ins from this size up are kept between runs: what they hold is never read before it is loaded. */
const KEPT_SIZE = 1 << 16;
const MOST_KEPT = 16;
const kept = new Map<string, SharedArrayBuffer>();

function isZero(buffer: SharedArrayBuffer, offset: number, length: number): boolean {
  return compare(new NativeBytes(buffer, offset, length), new NativeBytes(ZEROS.buffer, 0, length)) === 0;
}

function nonZeroRuns(buffer: SharedArrayBuffer): [number, Bytes][] {
  const size = sizeOf(buffer);
  const stretches: [start: number, end: number][] = [];
  for (let block = 0; block < size; block += BLOCK) {
    const blockEnd = Math.min(block + BLOCK, size);
    if (size > PAGE && isZero(buffer, block, blockEnd - block)) continue;
    for (let start = block; start < blockEnd; start += PAGE) {
      const end = Math.min(start + PAGE, size);
      if (isZero(buffer, start, end - start)) continue;
      const last = stretches[stretches.length - 1];
      if (last?.[1] === start) last[1] = end;
      else stretches.push([start, end]);
    }
  }
  const bytes = new NativeBytes(buffer);
  return stretches.map(([start, end]) => {
    while (bytes[start] === 0) start++;
    while (bytes[end - 1] === 0) end--;
    return [start, readText(buffer, start, end - start, 'latin1')];
  });
}

/** Hands a private buffer's contents over. From here on the stand-in is scratch. */
export function announce({ id, standIn }: Memory): void {
  if (live.owner) {
    live.owner.adopt({ id, standIn });
    return;
  }
  const size = standIn.maxByteLength;
  const runs = size >= UNHASHED_SIZE && isReplaying() ? [] : nonZeroRuns(standIn);
  ask({ kind: 'share', buffer: id, size, runs });
}

/** A new object to stand for a buffer that arrived in a message. */
export function standInFor(id: BufferId, size: number): SharedArrayBuffer {
  if (live.owner) return live.owner.standInFor(id);
  if (size < KEPT_SIZE) return weighed(new NativeSharedArrayBuffer(size));
  const key = `${id} ${size}`;
  let buffer = kept.get(key);
  if (!buffer) {
    if (kept.size === MOST_KEPT) kept.clear();
    buffer = new NativeSharedArrayBuffer(size);
    kept.set(key, buffer);
  }
  return nativeClone(buffer);
}

export function loadCell(memory: Memory, offset: number, type: ElementType, atomic: boolean): Scalar {
  return askOf(memory, { kind: 'load', buffer: memory.id, offset, type, atomic }) as Scalar;
}

export function storeCell(memory: Memory, offset: number, type: ElementType, atomic: boolean, value: Scalar): void {
  askOf(memory, { kind: 'store', buffer: memory.id, offset, type, atomic, value });
}

/** The old value, or null if `quiet`. */
export function updateCell(
  memory: Memory,
  offset: number,
  type: ElementType,
  operator: UpdateOperator,
  value: Scalar,
  quiet: boolean,
): Scalar | null {
  return askOf(memory, { kind: 'update', buffer: memory.id, offset, type, operator, value, quiet });
}

export function swapCell(memory: Memory, offset: number, type: ElementType, expected: Scalar, value: Scalar): Scalar {
  return askOf(memory, { kind: 'compareExchange', buffer: memory.id, offset, type, expected, value }) as Scalar;
}

/** Brings a stretch of the stand-in up to date, in one step. */
export function loadStretch(memory: Memory, offset: number, length: number): void {
  const bytes = askOf(memory, { kind: 'loadBytes', buffer: memory.id, offset, length }) as Bytes;
  writeText(memory.standIn, offset, bytes, 'latin1');
}

/** The same, but only as far as the first match. Returns how many bytes that was. */
export function searchStretch(memory: Memory, offset: number, length: number, until: Until): number {
  const call = { kind: 'loadBytes', buffer: memory.id, offset, length, until } as const;
  const bytes = askOf(memory, call) as Bytes;
  writeText(memory.standIn, answerOffset(call, bytes), bytes, 'latin1');
  return bytes.length;
}

/** Stores what a stretch of the stand-in holds, in one step. */
export function storeStretch(memory: Memory, offset: number, length: number): void {
  askOf(memory, {
    kind: 'storeBytes',
    buffer: memory.id,
    offset,
    bytes: readText(memory.standIn, offset, length, 'latin1'),
  });
}

/** Blocks, unless `id` is given: then the answer may be `pending`, and a `woken` event with that id follows. */
export function waitOnCell(
  memory: Memory,
  offset: number,
  type: ElementType,
  expected: Scalar,
  timeout: number | null,
  id?: number,
): string {
  const buffer = memory.id;
  if (id === undefined) return askOf(memory, { kind: 'wait', buffer, offset, type, expected, timeout }) as string;
  return askOf(memory, { kind: 'waitAsync', buffer, offset, type, expected, timeout, id }) as string;
}

/** How many woke, or null if `quiet`. */
export function notifyCell(
  memory: Memory,
  offset: number,
  type: ElementType,
  count: number | null,
  quiet: boolean,
): number | null {
  return askOf(memory, { kind: 'notify', buffer: memory.id, offset, type, count, quiet }) as number | null;
}
