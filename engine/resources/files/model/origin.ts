import { type Disk, type DiskEntry, foldCase } from '../../../protocol/disk.ts';
import type { Bytes } from '../../../protocol/scalar.ts';
import { EMPTY } from '../../table.ts';
import { type Inode, NULL_DEVICE } from './state.ts';

export const DIRECTORY_SIZE = 4096;

export function joinPath(directory: string, name: string): string {
  const separator = directory.startsWith('/') ? '/' : '\\';
  return directory.endsWith(separator) ? directory + name : directory + separator + name;
}

/** The disk as inodes. Each thing is asked of it once, and only when a call needs it, since a package keeps all that. */
export class Origin {
  readonly #inodes = new Map<string, Inode | null>();
  readonly #contents = new Map<string, Bytes | null>();

  constructor(
    private readonly disk: Disk,
    readonly epoch: number,
    private readonly tmpdir: string | undefined,
    readonly ignoresCase = false,
    private readonly entryFile = '',
  ) {}

  /** The same text for all the spellings of one name. */
  key(name: string): string {
    return this.ignoresCase ? foldCase(name) : name;
  }

  /** One spelling for a drive or a share, which no folder lists: that of the entry file, if it is there. */
  device(name: string): string {
    if (!this.ignoresCase) return name;
    const own = this.entryFile.slice(0, name.length);
    return foldCase(own) === foldCase(name) ? own : name.toUpperCase();
  }

  /** The inode's id has the disk's own spelling, so that every spelling leads to the same one. */
  child(directory: string, name: string): Inode | null {
    const path = joinPath(directory, name);
    if (!this.ignoresCase || this.#inodes.has(path)) return this.inode(path);
    const stored = this.disk.entry(path)?.name;
    const inode = this.inode(stored === undefined ? path : joinPath(directory, stored));
    this.#inodes.set(path, inode);
    return inode;
  }

  inode(path: string): Inode | null {
    let inode = this.#inodes.get(path);
    if (inode === undefined) {
      const entry = this.#entry(path);
      inode = entry && this.#toInode(path, entry);
      this.#inodes.set(path, inode);
    }
    return inode;
  }

  read(path: string): Bytes | null {
    if (!this.#contents.has(path)) this.#contents.set(path, this.disk.read(path));
    return this.#contents.get(path) ?? null;
  }

  list(path: string): readonly string[] | null {
    return this.disk.list(path) ?? (this.#leadsToTmpdir(path) ? [] : null);
  }

  #entry(path: string): DiskEntry | null {
    if (path === NULL_DEVICE) return { type: 'other', size: 0, mode: 0o666, mtimeMs: this.epoch };
    const entry = this.disk.entry(path);
    const mustExist = path === '/' || path === '/dev' || this.#leadsToTmpdir(path);
    if (entry === null && mustExist) return { type: 'directory', size: 0, mode: 0o777, mtimeMs: this.epoch };
    return entry;
  }

  #leadsToTmpdir(path: string): boolean {
    return this.tmpdir !== undefined && joinPath(this.tmpdir, '').startsWith(joinPath(path, ''));
  }

  #toInode(path: string, entry: DiskEntry): Inode {
    const time = Math.min(entry.mtimeMs, this.epoch);
    const isDirectory = entry.type === 'directory';
    // Windows has no search bit, and the temp directory is always writable.
    const granted = isDirectory && (path === this.tmpdir || !path.startsWith('/')) ? 0o700 : 0;
    return {
      id: path,
      origin: path,
      type: entry.type,
      mode: (entry.mode & 0o7777) | granted,
      links: isDirectory ? 2 : 1,
      size: isDirectory ? DIRECTORY_SIZE : entry.size,
      uid: -1,
      gid: -1,
      atimeMs: time,
      mtimeMs: time,
      ctimeMs: time,
      birthtimeMs: time,
      data: entry.type === 'file' ? null : (entry.target ?? ''),
      entries: EMPTY,
      holders: 0,
    };
  }
}
