import { constants } from 'node:fs';
import { types } from 'node:util';
import { AbortError, integer, invalidType, invalidValue } from '../../../guest/core/errors.ts';
import { host } from '../../../guest/core/link.ts';
import { fileURLToPath, resolve } from '../../../guest/core/paths.ts';
import { virtualProcess } from '../../../guest/node/process/process.ts';
import { OPEN } from '../calls.ts';

// What programs pass to `fs`, checked as Node checks it.

/** A path as the program gave it, which errors quote, and as the machine takes it. */
export interface Path {
  readonly given: string;
  readonly absolute: string;
}

function isUrl(value: unknown): value is URL {
  const url = value as Partial<URL & { auth: unknown; path: unknown }> | null | undefined;
  return Boolean(url?.href && url.protocol && url.auth === undefined && url.path === undefined);
}

export function pathText(value: unknown, name = 'path'): string {
  let text: string;
  if (typeof value === 'string') text = value;
  else if (isUrl(value)) text = fileURLToPath(value);
  else if (types.isUint8Array(value)) text = toBuffer(value).toString();
  else throw invalidType(name, 'of type string or an instance of Buffer or URL', value);
  if (text.includes('\0')) throw invalidValue(name, value, 'must be a string, Uint8Array, or URL without null bytes');
  return text;
}

export function toPath(value: unknown, name = 'path'): Path {
  const given = pathText(value, name);
  if (given === '') return { given, absolute: given };
  if (host.program.platform === 'win32') return { given, absolute: resolve(virtualProcess().cwd(), given) };
  // Not normalised: `..` after a symlink, and a final slash, mean something to the kernel.
  return { given, absolute: given.startsWith('/') ? given : `${virtualProcess().cwd()}/${given}` };
}

export interface Options {
  readonly encoding?: BufferEncoding | 'buffer' | null;
  readonly signal?: AbortSignal;
  readonly [name: string]: unknown;
}

/** Options that may also be just an encoding. */
export function toOptions(value: unknown): Options {
  if (value === undefined || value === null || typeof value === 'function') return {};
  if (typeof value !== 'string' && typeof value !== 'object') {
    throw invalidType('options', 'one of type string or object', value);
  }
  const options = (typeof value === 'string' ? { encoding: value } : value) as Options;
  const { encoding, signal } = options;
  if (encoding && encoding !== 'buffer' && !Buffer.isEncoding(encoding)) {
    throw invalidValue('encoding', encoding, 'is invalid encoding');
  }
  if (signal !== undefined && (signal === null || typeof signal !== 'object' || !('aborted' in signal))) {
    throw invalidType('options.signal', 'an instance of AbortSignal', signal);
  }
  return options;
}

export function toObject(value: unknown, name = 'options'): Options {
  if (value === undefined) return {};
  if (value === null || typeof value !== 'object') throw invalidType(name, 'of type object', value);
  return value as Options;
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw new AbortError(signal);
}

/** A name or path in the encoding that the program asked for. */
export function encodeName(name: string, { encoding }: Options): string | Buffer {
  if (!encoding || encoding === 'utf8') return name;
  return encoding === 'buffer' ? Buffer.from(name) : Buffer.from(name).toString(encoding);
}

const WRITE = OPEN.create | OPEN.truncate;
const APPEND = OPEN.create | OPEN.append;

const NAMED_FLAGS: ReadonlyMap<unknown, number> = new Map(
  (
    [
      [['r', 'rs', 'sr'], 0],
      [['w'], WRITE],
      [['wx', 'xw'], WRITE | OPEN.exclusive],
      [['a', 'as', 'sa'], APPEND],
      [['ax', 'xa'], APPEND | OPEN.exclusive],
    ] as const
  ).flatMap(([names, bits]) =>
    names.flatMap((name): [string, number][] => [
      [name, bits === 0 ? 0 : bits | OPEN.writeOnly],
      [`${name}+`, bits | OPEN.readWrite],
    ]),
  ),
);

const NATIVE_FLAGS: readonly (readonly [native: number | undefined, ours: number])[] = [
  [constants.O_WRONLY, OPEN.writeOnly],
  [constants.O_RDWR, OPEN.readWrite],
  [constants.O_CREAT, OPEN.create],
  [constants.O_EXCL, OPEN.exclusive],
  [constants.O_TRUNC, OPEN.truncate],
  [constants.O_APPEND, OPEN.append],
  [constants.O_DIRECTORY, OPEN.directory],
  [constants.O_NOFOLLOW, OPEN.noFollow],
];

export function toFlags(value: unknown): number {
  if (value === undefined || value === null) return 0;
  if (typeof value === 'number') {
    const bits = integer(value, 'flags', -(2 ** 31), 2 ** 31 - 1);
    return NATIVE_FLAGS.reduce((flags, [native = 0, ours]) => (bits & native ? flags | ours : flags), 0);
  }
  const flags = NAMED_FLAGS.get(value);
  if (flags === undefined) throw invalidValue('flags', value);
  return flags;
}

export function toMode(value: unknown, otherwise?: number): number {
  const mode = value ?? otherwise ?? value;
  if (typeof mode !== 'string') return integer(mode, 'mode', 0, 2 ** 32 - 1);
  if (!/^[0-7]+$/.test(mode)) throw invalidValue('mode', mode, 'must be a 32-bit unsigned integer or an octal string');
  return Number.parseInt(mode, 8);
}

/** The permissions that a new file gets. */
export function masked(mode: number): number {
  return mode & 0o7777 & ~virtualProcess().umask();
}

/** Milliseconds, from seconds or a Date. The system call keeps microseconds. */
export function toTime(value: unknown): number {
  if (types.isDate(value)) return value.getTime();
  const seconds = typeof value === 'string' ? Number(value) : value;
  if (typeof seconds !== 'number' || !Number.isFinite(seconds)) {
    throw invalidType('time', 'an instance of Date or an Time in seconds', value);
  }
  return typeof value === 'number' && seconds < 0 ? Date.now() : Math.round(seconds * 1e6) / 1e3;
}

export const VIEW_TYPES = 'an instance of Buffer, TypedArray, or DataView';

/** The same memory as a Buffer. */
export function toBuffer(view: ArrayBufferView): Buffer {
  return Buffer.from(view.buffer, view.byteOffset, view.byteLength);
}

/** The bytes of data to be written. */
export function toData(data: unknown, encoding: unknown, name = 'data'): Buffer {
  if (typeof data === 'string') return Buffer.from(data, (encoding || 'utf8') as BufferEncoding);
  if (!ArrayBuffer.isView(data)) throw invalidType(name, `of type string or ${VIEW_TYPES}`, data);
  return toBuffer(data);
}
