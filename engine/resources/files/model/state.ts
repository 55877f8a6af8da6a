import type { ThreadName } from '../../../protocol/names.ts';
import type { Bytes } from '../../../protocol/scalar.ts';
import type { Table } from '../../table.ts';
import type { Descriptor, FileStatus, Notice } from '../calls.ts';

/**
 * An inode's name. One from the disk is named by its path there; a new one by the entry that it was made at and how
 * many were made there before. No counter is shared, so unrelated creations commute.
 */
export type InodeId = string;

/** A name in a directory that the program has changed. A null `inode` hides what the disk has there. */
export interface Entry {
  /** As a listing spells it. */
  readonly name: string;
  readonly inode: InodeId | null;
  readonly created: number;
}

/** A name in a directory. Watchers of the directory hear what is done to a file by that name. */
export interface Link {
  readonly directory: InodeId;
  readonly name: string;
}

export interface Watch {
  readonly id: string;
  readonly owner: ThreadName;
  readonly inode: InodeId;
  readonly name: string;
}

export interface Watching {
  readonly watches: readonly Watch[];
  /** By thread: what it has yet to read. */
  readonly queues: Table<readonly Notice[]>;
}

export interface Inode extends Omit<FileStatus, 'ino'> {
  readonly id: InodeId;
  /** Its path on the disk, or null if the program made it. */
  readonly origin: string | null;
  /** A file's contents or a symlink's target. Null while the contents are still the disk's. */
  readonly data: Bytes | null;
  /** By `Origin.key` of the name. */
  readonly entries: Table<Entry>;
  /** How many descriptors hold it. With no links and no holders it is dropped. */
  readonly holders: number;
  /** Where it was last renamed to. */
  readonly movedTo?: Link;
}

export interface Description {
  /** The descriptor that it was opened as, and the number that a private one was given later. */
  readonly fd: Descriptor;
  readonly alias?: number;
  readonly inode: InodeId;
  /** The name that it was opened by. */
  readonly link: Link;
  readonly flags: number;
  readonly position: number;
}

/** The permission bits of the owner, which the program is taken to be. */
export const READABLE = 0o400;
export const WRITABLE = 0o200;
export const SEARCHABLE = 0o100;

export const NULL_DEVICE = '/dev/null';

/** Ends a system call with an error code. Not an Error: failing is common, and a stack would cost more than the call. */
export class Errno {
  constructor(readonly code: string) {}
}

export function fail(code: string): never {
  throw new Errno(code);
}
