import type { DiskEntry } from '../../protocol/disk.ts';
import type { Bytes } from '../../protocol/scalar.ts';

/**
 * An open file. Numbers are the program's own, lowest free first. A string is a private name, chosen by the thread,
 * for a descriptor that the program never sees (inside `readFile`), so that unrelated calls do not compete for numbers.
 */
export type Descriptor = number | string;

/** A descriptor, and for people the path that it was opened with (empty if the thread does not know it). */
export interface OpenFile {
  readonly fd: Descriptor;
  readonly path: string;
}

/** What a call acts on: an open file, or a path whose last symlink is followed or not. */
export type FileTarget = OpenFile | { readonly path: string; readonly follow: boolean };

/** The flags of `open`, with Linux's values on every platform. */
export const OPEN = {
  writeOnly: 0o1,
  readWrite: 0o2,
  create: 0o100,
  exclusive: 0o200,
  truncate: 0o1000,
  append: 0o2000,
  directory: 0o200000,
  noFollow: 0o400000,
} as const;

/** One system call, with absolute paths that are not normalised. `op` tells them apart. */
export type FileCall =
  /** Without `as`, the file gets the lowest free number. No fault strikes an open that is `spared`. */
  | { op: 'open'; path: string; flags: number; mode: number; as?: string; spared?: boolean }
  /** Gives a private descriptor a number as well, when the program first asks for it. */
  | ({ op: 'number' } & OpenFile)
  | ({ op: 'close' } & OpenFile)
  /** A null `position` uses and moves the descriptor's own. */
  | ({ op: 'read'; length: number; position: number | null } & OpenFile)
  /** With `atEnd`, the descriptor's own position is taken to be the end of the file. */
  | ({ op: 'write'; bytes: Bytes; position: number | null; atEnd?: boolean } & OpenFile)
  | ({ op: 'truncate'; length: number } & OpenFile)
  | ({ op: 'sync' } & OpenFile)
  /** An `fstat` for the size alone: 0 for anything but a regular file. */
  | ({ op: 'size' } & OpenFile)
  /** The two halves of `copyFile`: open both files and empty the second, then copy and close. */
  | { op: 'beginCopy'; path: string; to: string; exclusive: boolean; as: string }
  | ({ op: 'endCopy'; to: string } & OpenFile)
  | ({ op: 'stat' } & FileTarget)
  /** A `stat` for the type alone. */
  | { op: 'type'; path: string; follow: boolean }
  | ({ op: 'chmod'; mode: number } & FileTarget)
  /** -1 leaves an id as it is. */
  | ({ op: 'chown'; uid: number; gid: number } & FileTarget)
  | ({ op: 'utimes'; atimeMs: number; mtimeMs: number } & FileTarget)
  | { op: 'access'; path: string; mode: number }
  | { op: 'mkdir'; path: string; mode: number }
  | { op: 'rmdir'; path: string }
  | { op: 'readdir'; path: string; types: boolean }
  | { op: 'unlink'; path: string }
  | { op: 'rename'; path: string; to: string }
  | { op: 'link'; path: string; to: string }
  /** Makes a link at `path` that points to `target`. */
  | { op: 'symlink'; path: string; target: string }
  | { op: 'readlink'; path: string }
  /** Where case is ignored, the result is spelt as the disk has it, unless `keepsCase` is set. */
  | { op: 'realpath'; path: string; keepsCase?: boolean }
  /** The watch gets the id `as`, unless the thread has one on that file already. */
  | { op: 'watch'; path: string; as: string }
  | { op: 'unwatch'; path: string; watch: string };

/** What a watch has seen, in inotify's terms. */
export interface Notice {
  readonly watch: string;
  readonly what:
    | 'create'
    | 'delete'
    | 'movedFrom'
    | 'movedTo'
    | 'modify'
    | 'attrib'
    | 'moveSelf'
    | 'deleteSelf'
    | 'ignored';
  /** A name in the watched directory, or with `isSelf` the last name that the watched thing was given by. */
  readonly name: string;
  readonly isSelf: boolean;
  readonly isDirectory: boolean;
}

/** The lane of a thread's notices. All its watches share one queue, as they share one inotify descriptor. */
export const WATCH_LANE = 'watch';

/** libuv takes any flag but those of a change for a rename, even the one that marks a directory. */
export const eventTypeOf = ({ what, isDirectory }: Notice): 'change' | 'rename' =>
  (what === 'modify' || what === 'attrib') && !isDirectory ? 'change' : 'rename';

export type FileType = DiskEntry['type'];

export interface FileStatus {
  readonly type: FileType;
  readonly ino: number;
  /** Permission bits. */
  readonly mode: number;
  readonly links: number;
  readonly size: number;
  /** -1 for the user and group of the process. */
  readonly uid: number;
  readonly gid: number;
  readonly atimeMs: number;
  readonly mtimeMs: number;
  readonly ctimeMs: number;
  readonly birthtimeMs: number;
}

/** Sorted names. `types` is empty unless the call asked for it. */
export interface Listing {
  readonly names: readonly string[];
  readonly types: readonly FileType[];
}

interface FileValues {
  open: Descriptor;
  number: number;
  read: Bytes;
  /** How many bytes were written, if not all. */
  write: number | null;
  /** False if the source is a directory. */
  endCopy: boolean;
  size: number;
  stat: FileStatus;
  type: FileType;
  readdir: Listing;
  readlink: string;
  realpath: string;
  watch: string;
}

/** The value of a call that succeeds. */
export type FileValue<Op extends FileCall['op']> = Op extends keyof FileValues ? FileValues[Op] : null;

/** What a system call returns: a value, or an error code such as `ENOENT`. */
export type FileResult = { value: unknown } | { error: string };

/** The error for opening a device, pipe or socket. The thread then refuses to go on. */
export const SPECIAL_FILE = 'ESPECIAL';

/** The error for watching the real disk. The thread then refuses to go on. */
export const REAL_WATCH = 'EREALWATCH';

/** Whether a call is meant to change a file or a directory. */
export function changesFiles(call: FileCall): boolean {
  if (call.op === 'open') return (call.flags & (OPEN.create | OPEN.truncate)) !== 0;
  return !OBSERVERS.has(call.op);
}

const OBSERVERS: ReadonlySet<FileCall['op']> = new Set([
  'number',
  'close',
  'read',
  'sync',
  'size',
  'stat',
  'type',
  'access',
  'readdir',
  'readlink',
  'realpath',
  'watch',
  'unwatch',
]);
