import { StringDecoder } from 'node:string_decoder';
import { integer } from '../../../guest/core/errors.ts';
import { ask, current, host } from '../../../guest/core/link.ts';
import { perRun } from '../../../guest/core/per-run.ts';
import { processes } from '../../../guest/core/process-system.ts';
import { isLoaderReading } from '../../../guest/loader/files.ts';
import { readPacedInput } from '../../../guest/node/process/paced-input.ts';
import type { Bytes } from '../../../protocol/scalar.ts';
import { type Descriptor, type FileStatus, OPEN, type OpenFile } from '../calls.ts';
import { masked, type Path } from './arguments.ts';
import { systemError } from './errors.ts';
import { type Procedure, system } from './procedure.ts';

// Open files. The standard streams never reach the machine's file system: they are the program's input and output.

const STANDARD: ReadonlyMap<string, number> = new Map(
  ['stdin', 'stdout', 'stderr'].flatMap((name, fd): [string, number][] => [
    [`/dev/${name}`, fd],
    [`/dev/fd/${fd}`, fd],
    [`/proc/self/fd/${fd}`, fd],
  ]),
);

interface State {
  privateNames: number;
  stdinPosition: number;
  /** What this thread opened each number as, for people. */
  readonly paths: Map<Descriptor, string>;
  /** Those that a child process writes to as well, which moves their positions. */
  readonly lent: Set<Descriptor>;
  /** A character may be split between two writes. */
  readonly decoders: StringDecoder[];
}

const used = perRun(
  (): State => ({ privateNames: 0, stdinPosition: 0, paths: new Map(), lent: new Set(), decoders: [] }),
);

/** A name that no other call in any thread has. */
export function privateName(): string {
  return `${current.thread}#${used().privateNames++}`;
}

export class Opened implements OpenFile {
  constructor(
    readonly fd: Descriptor,
    readonly path: string,
  ) {}

  /** Whether it is standard input, output or error. */
  get standard(): boolean {
    return typeof this.fd === 'number' && this.fd <= 2;
  }
}

/** The file that a descriptor argument stands for. */
export function toFile(fd: unknown): Opened {
  if (fd instanceof Opened) return fd;
  const number = integer(fd, 'fd', 0, 2 ** 31 - 1);
  return new Opened(number, used().paths.get(number) ?? '');
}

export function lendToChild(fd: number): void {
  used().lent.add(fd);
}

/** With `numbered`, the descriptor is one that the program gets to see. */
export function* openFile(path: Path, flags: number, mode: number, numbered: boolean): Procedure<Opened> {
  const standard = STANDARD.get(path.absolute);
  if (standard !== undefined) {
    yield null;
    return new Opened(standard, path.absolute);
  }
  const call = { op: 'open', path: path.absolute, flags, mode: flags & OPEN.create ? masked(mode) : 0 } as const;
  const spared = isLoaderReading() && host.model.sparesLoader ? { spared: true } : undefined;
  const fd = yield* system(numbered ? call : { ...call, as: privateName(), ...spared }, 'open', path.given);
  if (numbered) used().paths.set(fd, path.absolute);
  return new Opened(fd, path.absolute);
}

export function* numberOf(file: Opened): Procedure<number> {
  if (typeof file.fd === 'number') return file.fd;
  const fd = yield* system({ op: 'number', ...file }, 'open');
  used().paths.set(fd, file.path);
  return fd;
}

export function* closeFile(file: Opened): Procedure<void> {
  used().lent.delete(file.fd);
  if (file.standard) yield null;
  else yield* system({ op: 'close', ...file }, 'close');
}

/** Runs `body`, and closes the file however that ends. An error from `body` counts before one from closing. */
export function* closing<Result>(file: Opened, body: Procedure<Result>): Procedure<Result> {
  let result: Result;
  try {
    result = yield* body;
  } catch (error) {
    yield file.standard ? null : { op: 'close', ...file };
    throw error;
  }
  yield* closeFile(file);
  return result;
}

export function* readBytes(file: Opened, length: number, position: number | null): Procedure<Bytes> {
  if (!file.standard) return yield* system({ op: 'read', ...file, length, position }, 'read');
  yield null;
  if (file.fd !== 0) throw systemError('EBADF', ['read']);
  const piped = processes.system?.read(length);
  if (piped !== undefined) return piped;
  if (host.pacing.streamsInput) return readPacedInput(length);
  const start = position ?? used().stdinPosition;
  const bytes = host.program.stdin.slice(start, start + length);
  if (position === null) used().stdinPosition += bytes.length;
  return bytes;
}

/** Returns how many bytes were written. */
export function* writeBytes(file: Opened, data: Buffer, position: number | null): Procedure<number> {
  const bytes = data.toString('latin1');
  const shared = used().lent.has(file.fd) ? { atEnd: true } : undefined;
  if (!file.standard)
    return (yield* system({ op: 'write', ...file, bytes, position, ...shared }, 'write')) ?? bytes.length;
  yield null;
  if (file.fd === 0) throw systemError('EBADF', ['write']);
  const { decoders } = used();
  decoders[file.fd as number] ??= new StringDecoder();
  const text = decoders[file.fd as number].write(Buffer.from(bytes, 'latin1'));
  // Unlike `process.stdout`, a worker's descriptors do not go by way of its parent.
  if (processes.system !== undefined) processes.system.write(file.fd as 1 | 2, text, data, current.thread, true);
  else if (text !== '')
    ask({ kind: 'output', stream: file.fd === 1 ? 'stdout' : 'stderr', text, origin: current.thread });
  return bytes.length;
}

export function* sizeOf(file: Opened): Procedure<number> {
  if (!file.standard) return yield* system({ op: 'size', ...file }, 'fstat');
  yield null;
  return 0;
}

export function* statusOf(file: Opened): Procedure<FileStatus> {
  if (!file.standard) return yield* system({ op: 'stat', ...file }, 'fstat');
  yield null;
  const time = host.program.epoch;
  const times = { atimeMs: time, mtimeMs: time, ctimeMs: time, birthtimeMs: time };
  return { type: 'other', ino: Number(file.fd) + 1, mode: 0o600, links: 1, size: 0, uid: -1, gid: -1, ...times };
}

export function* syncFile(file: Opened, syscall: string): Procedure<void> {
  if (file.standard) yield null;
  else yield* system({ op: 'sync', ...file }, syscall);
}
