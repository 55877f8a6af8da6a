import fs, { constants, type Dirent, type Stats } from 'node:fs';
import { realProcess } from '../../../guest/core/task.ts';
import { virtualProcess } from '../../../guest/node/process/process.ts';
import type { FileStatus, FileType } from '../calls.ts';

// Stats and Dirent objects are Node's own classes, filled with the model's values.

const FORMATS: Readonly<Record<FileType, number>> = {
  file: constants.S_IFREG,
  directory: constants.S_IFDIR,
  symlink: constants.S_IFLNK,
  other: constants.S_IFCHR,
};

/** libuv's UV_DIRENT values. */
const DIRENT_TYPES: Readonly<Record<FileType, number>> = { file: 1, directory: 2, symlink: 3, other: 6 };

const TIMES = ['atime', 'mtime', 'ctime', 'birthtime'] as const;
const BLOCK_SIZE = 4096;

let bigIntPrototype: object | undefined;

function numbersOf(status: FileStatus): Record<string, number> {
  const numbers: Record<string, number> = {
    dev: 1,
    mode: FORMATS[status.type] | status.mode,
    nlink: status.links,
    uid: status.uid < 0 ? (virtualProcess().getuid?.() ?? 0) : status.uid,
    gid: status.gid < 0 ? (virtualProcess().getgid?.() ?? 0) : status.gid,
    rdev: 0,
    blksize: BLOCK_SIZE,
    ino: status.ino,
    size: status.size,
    blocks: Math.ceil(status.size / BLOCK_SIZE) * (BLOCK_SIZE / 512),
  };
  for (const time of TIMES) numbers[`${time}Ms`] = status[`${time}Ms`];
  return numbers;
}

export function toStats(status: FileStatus, bigint: unknown): Stats {
  return fromNumbers(numbersOf(status), bigint);
}

/** What a watcher gives for a file that is not there: all zeros. */
export function missingStats(bigint: unknown): Stats {
  const fields = Object.keys(numbersOf({ type: 'file' } as FileStatus));
  return fromNumbers(Object.fromEntries(fields.map((name) => [name, 0])), bigint);
}

function fromNumbers(numbers: Record<string, number>, bigint: unknown): Stats {
  const stats = bigint ? withBigInts(numbers) : Object.assign(Object.create(fs.Stats.prototype), numbers);
  // Newer versions of Node make the dates on demand.
  if (!('atime' in stats)) for (const time of TIMES) stats[time] = new Date(Math.round(numbers[`${time}Ms`]));
  return stats;
}

function withBigInts(numbers: Record<string, number>): Record<string, unknown> {
  bigIntPrototype ??= Object.getPrototypeOf(fs.statSync(realProcess.execPath, { bigint: true })) as object;
  const stats = Object.create(bigIntPrototype);
  for (const [name, value] of Object.entries(numbers)) stats[name] = BigInt(Math.floor(value));
  for (const time of TIMES) stats[`${time}Ns`] = BigInt(Math.round(numbers[`${time}Ms`] * 1000)) * 1000n;
  return stats;
}

export function toDirent(name: string | Buffer, type: FileType, parentPath: string): Dirent {
  const Constructor = fs.Dirent as new (name: string | Buffer, type: number, parentPath: string) => Dirent;
  return new Constructor(name, DIRENT_TYPES[type], parentPath);
}

/** A roomy file system that never fills. */
export function fileSystemStats(bigint: unknown): object {
  const [blocks, files] = [2 ** 28, 2 ** 24];
  const numbers = { type: 0xef53, bsize: BLOCK_SIZE, blocks, bfree: blocks, bavail: blocks, files, ffree: files };
  if (!bigint) return numbers;
  return Object.fromEntries(Object.entries(numbers).map(([name, value]) => [name, BigInt(value)]));
}
