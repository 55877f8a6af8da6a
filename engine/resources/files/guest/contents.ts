import { noteCaveat } from '../../../guest/core/caveats.ts';
import { flag, integer, invalidType, invalidValue, outOfRange } from '../../../guest/core/errors.ts';
import { pooled } from '../../../guest/memory/pool.ts';
import type { Bytes } from '../../../protocol/scalar.ts';
import { OPEN } from '../calls.ts';
import {
  type Options,
  throwIfAborted,
  toBuffer,
  toData,
  toFlags,
  toMode,
  toOptions,
  toPath,
  VIEW_TYPES,
} from './arguments.ts';
import { closing, Opened, openFile, readBytes, sizeOf, syncFile, toFile, writeBytes } from './descriptor.ts';
import { lending } from './loans.ts';
import { awaited, type Procedure, type Style, system } from './procedure.ts';

// Reading and writing what files hold.

/** How much Node's asynchronous calls move at once. */
const CHUNK = 512 * 1024;

export interface Transfer {
  readonly count: number;
  readonly buffer: unknown;
}

type Window = { offset?: unknown; length?: unknown; position?: unknown; buffer?: unknown };

function toPosition(position: unknown): number | null {
  const isOffset = typeof position === 'bigint' || Number.isSafeInteger(position);
  return isOffset && Number(position) >= 0 ? Number(position) : null;
}

function fill(view: ArrayBufferView, offset: number, bytes: Bytes): void {
  const target = Buffer.from(view.buffer, view.byteOffset + offset, bytes.length);
  target.write(bytes, 'latin1');
}

/** The arguments of `read` after the descriptor, in any of their forms. */
function readWindow([first, second, length, position]: unknown[]): Window {
  const onlyOptions = first === undefined || (typeof first === 'object' && !ArrayBuffer.isView(first));
  if (onlyOptions) return { buffer: Buffer.alloc(16384), ...(first as Window) };
  if (typeof second === 'object' && length === undefined) return { ...second, buffer: first };
  return { buffer: first, offset: second, length, position };
}

export function* read(style: Style, fd: unknown, ...rest: unknown[]): Procedure<Transfer> {
  const file = toFile(fd);
  const { buffer, position, ...window } = readWindow(rest);
  if (!ArrayBuffer.isView(buffer)) throw invalidType('buffer', VIEW_TYPES, buffer);
  const offset = integer(window.offset ?? 0, 'offset', 0);
  const length = Number(window.length ?? buffer.byteLength - offset) | 0;
  if (length === 0) return { count: 0, buffer };
  if (buffer.byteLength === 0) throw invalidValue('buffer', buffer, 'is empty and cannot be written');
  if (length < 0) throw outOfRange('length', '>= 0', length);
  if (offset + length > buffer.byteLength) throw outOfRange('length', `<= ${buffer.byteLength - offset}`, length);
  if (typeof position === 'number') integer(position, 'position', -1);
  else if (position != null && typeof position !== 'bigint') {
    throw invalidType('position', 'of type bigint or integer', position);
  }
  const target = new DataView(buffer.buffer, buffer.byteOffset + offset, length);
  const bytes = yield* lending(style, 'read', [target], readBytes(file, length, toPosition(position)));
  fill(buffer, offset, bytes);
  return { count: bytes.length, buffer };
}

/** One system call, which may really write less than it was given. Node's `writeFile` and streams go on until all is written. */
function writeOnce(file: Opened, data: Buffer, position: unknown): Procedure<number> {
  if (!file.standard && data.length > 1) noteCaveat('short-writes', 'writes were never short');
  return writeBytes(file, data, toPosition(position));
}

export function* write(style: Style, fd: unknown, buffer: unknown, ...rest: unknown[]): Procedure<Transfer> {
  const file = toFile(fd);
  if (!ArrayBuffer.isView(buffer)) {
    const data = toData(buffer, Buffer.isEncoding(rest[1] as string) ? rest[1] : 'utf8', 'buffer');
    return { count: yield* writeOnce(file, data, rest[0]), buffer };
  }
  const named = typeof rest[0] === 'object' && rest[0] !== null;
  const window = named ? (rest[0] as Window) : { offset: rest[0], length: rest[1], position: rest[2] };
  const offset = integer(window.offset ?? 0, 'offset', 0);
  const length = typeof window.length === 'number' ? window.length : buffer.byteLength - offset;
  if (offset > buffer.byteLength) throw outOfRange('offset', `<= ${buffer.byteLength}`, offset);
  if (length > buffer.byteLength - offset) throw outOfRange('length', `<= ${buffer.byteLength - offset}`, length);
  if (length < 0) throw outOfRange('length', '>= 0', length);
  const data = toData(toBuffer(buffer).subarray(offset, offset + length), null);
  return { count: yield* lending(style, 'write', [data], writeOnce(file, data, window.position)), buffer };
}

function toViews(buffers: unknown): ArrayBufferView[] {
  if (Array.isArray(buffers) && buffers.every(ArrayBuffer.isView)) return buffers;
  throw invalidType('buffers', 'an ArrayBufferView[]', buffers);
}

export function* readv(style: Style, fd: unknown, buffers: unknown, position?: unknown): Procedure<Transfer> {
  const file = toFile(fd);
  const views = toViews(buffers);
  const total = views.reduce((sum, view) => sum + view.byteLength, 0);
  const bytes = yield* lending(style, 'read', views, readBytes(file, total, toPosition(position)));
  let start = 0;
  for (const view of views) {
    fill(view, 0, bytes.slice(start, start + view.byteLength));
    start += view.byteLength;
  }
  return { count: bytes.length, buffer: buffers };
}

export function* writev(style: Style, fd: unknown, buffers: unknown, position?: unknown): Procedure<Transfer> {
  const file = toFile(fd);
  const parts = toViews(buffers).map((view) => toData(view, null));
  const data = Buffer.concat(parts);
  const count = parts.length > 0 ? yield* lending(style, 'write', parts, writeOnce(file, data, position)) : 0;
  return { count, buffer: buffers };
}

/** Runs `body` on a descriptor that the program gave, or on a path that is opened and closed around it. */
function* withFile<Result>(
  target: unknown,
  flags: unknown,
  mode: unknown,
  body: (file: Opened) => Procedure<Result>,
): Procedure<Result> {
  if (target instanceof Opened || typeof target === 'number') return yield* body(toFile(target));
  const file = yield* openFile(toPath(target), toFlags(flags), toMode(mode, 0o666), false);
  return yield* closing(file, body(file));
}

/** Node reads as much as `fstat` said, so a file that is being replaced can be read in part. */
function* readWhole(style: Style, file: Opened, { encoding, signal }: Options): Procedure<Bytes> {
  const skipsSize = style === 'sync' && (encoding === 'utf8' || encoding === 'utf-8');
  const size = skipsSize ? 0 : yield* sizeOf(file);
  const chunk = style === 'sync' ? 2 ** 30 : CHUNK;
  let contents = '';
  for (;;) {
    throwIfAborted(signal);
    const length = size === 0 ? chunk : Math.min(chunk, size - contents.length);
    const bytes = yield* readBytes(file, length, null);
    contents += bytes;
    const endsShort = style === 'promise' && bytes.length < length && size > 0 && size <= CHUNK;
    if (bytes === '' || contents.length === size || endsShort) return contents;
  }
}

function withoutSignalIfSync(style: Style, options: Options): Options {
  return style === 'sync' && options.signal ? { ...options, signal: undefined } : options;
}

export function* readFile(style: Style, target: unknown, given?: unknown): Procedure<string | Buffer> {
  const options = withoutSignalIfSync(style, toOptions(given));
  throwIfAborted(options.signal);
  const bytes = yield* withFile(target, options.flag, undefined, (file) => readWhole(style, file, options));
  const buffer = Buffer.allocUnsafeSlow(bytes.length);
  buffer.write(bytes, 'latin1');
  if (options.encoding) return buffer.toString(options.encoding as BufferEncoding);
  return style === 'sync' ? pooled(buffer) : buffer;
}

function* writeWhole(style: Style, file: Opened, data: Buffer, signal: AbortSignal | undefined): Procedure<void> {
  const chunk = style === 'promise' ? CHUNK : Number.POSITIVE_INFINITY;
  if (style === 'callback' && data.length === 0) yield* writeBytes(file, data, null);
  for (let start = 0; start < data.length; ) {
    throwIfAborted(signal);
    const part = data.subarray(start, start + chunk);
    start += yield* lending(style, 'write', [part], writeBytes(file, part, null));
  }
}

type Chunks = AsyncIterable<unknown> | Iterable<unknown>;

function isChunks(data: unknown): data is Chunks {
  if (typeof data !== 'object' || data === null || ArrayBuffer.isView(data)) return false;
  return Symbol.asyncIterator in data || Symbol.iterator in data;
}

function* writeChunks(file: Opened, source: Chunks, { encoding, signal }: Options): Procedure<void> {
  const chunks = (async function* () {
    yield* source;
  })();
  for (let next = yield* awaited(chunks.next()); !next.done; next = yield* awaited(chunks.next())) {
    try {
      throwIfAborted(signal);
      const { value } = next;
      const data = ArrayBuffer.isView(value) ? toData(value, null) : Buffer.from(value as string, encoding as 'utf8');
      yield* writeWhole('promise', file, data, signal);
    } catch (error) {
      yield* awaited(chunks.return());
      throw error;
    }
  }
}

function* writeOrAppend(style: Style, target: unknown, data: unknown, given: unknown, flags: string): Procedure<void> {
  const options = withoutSignalIfSync(style, toOptions(given));
  const flush = flag(options.flush ?? undefined, 'options.flush');
  const source = style === 'promise' && isChunks(data) ? data : toData(data, options.encoding);
  throwIfAborted(options.signal);
  yield* withFile(target, options.flag || flags, options.mode, function* (file) {
    yield* Buffer.isBuffer(source)
      ? writeWhole(style, file, source, options.signal)
      : writeChunks(file, source, options);
    if (flush) yield* syncFile(file, 'fsync');
  });
}

export function writeFile(style: Style, target: unknown, data?: unknown, options?: unknown): Procedure<void> {
  return writeOrAppend(style, target, data, options, 'w');
}

export function appendFile(style: Style, target: unknown, data?: unknown, options?: unknown): Procedure<void> {
  return writeOrAppend(style, target, data, options, 'a');
}

function toLength(length: unknown): number {
  return Math.max(0, integer(length === undefined ? 0 : length, 'len', Number.MIN_SAFE_INTEGER));
}

export function* ftruncate(_: Style, fd: unknown, length?: unknown): Procedure<void> {
  yield* system({ op: 'truncate', ...toFile(fd), length: toLength(length) }, 'ftruncate');
}

export function* truncate(style: Style, path: unknown, length?: unknown): Procedure<void> {
  if (typeof path === 'number') return yield* ftruncate(style, path, length);
  const size = toLength(length);
  const file = yield* openFile(toPath(path), OPEN.readWrite, 0, false);
  yield* closing(file, ftruncate(style, file, size));
}
