import { MAIN, processOf } from '../../../protocol/names.ts';
import type { StepContext } from '../../../protocol/resource.ts';
import type { Bytes } from '../../../protocol/scalar.ts';
import { EMPTY, entriesOf, get, put, type Table } from '../../table.ts';
import type { Descriptor, FileType, Notice } from '../calls.ts';
import { DIRECTORY_SIZE, joinPath, type Origin } from './origin.ts';
import { type Description, fail, type Inode, type InodeId, type Link, type Watching } from './state.ts';

/**
 * The parts of the state that calls conflict over:
 * - `entry`: one name in one directory.
 * - `data`: a file's contents, size and modification time.
 * - `mode`: a file's permissions, owner and link count.
 * - `directories`: the permissions of all directories, which every path depends on and hardly any call changes.
 * - `listed`: a directory as a whole. Its roles are swapped: adding or removing a name *reads* it, since such calls
 *   commute with each other, and a call that sees all its names or its times *writes* it.
 * - `descriptor`: whether a descriptor is open, and its position.
 * - `watches`: which watches there are. Every change reads it.
 * - `notices`: what one thread's watches have seen.
 */
type Part = 'entry' | 'data' | 'mode' | 'directories' | 'listed' | 'descriptor' | 'watches' | 'notices';

/** All that differs from the disk. */
export interface FileState {
  readonly origin: Origin;
  readonly inodes: Table<Inode>;
  readonly descriptors: Table<Description>;
  /** Undefined while nothing is watched. */
  readonly watching: Watching | undefined;
}

/** Something that the watchers of `inode` are to hear, if the call succeeds. With no `name`, it is about that inode. */
export interface Change extends Pick<Notice, 'what' | 'isDirectory'> {
  readonly inode: InodeId;
  readonly name?: string;
}

/** The state as one system call sees and changes it. What the call touches is noted in its step. */
export class Layer {
  state: FileState;
  readonly origin: Origin;
  /** The time of day. */
  readonly now: number;
  changes: Change[] | undefined;
  readonly #step: StepContext;

  constructor(state: FileState, step: StepContext) {
    this.state = state;
    this.origin = state.origin;
    this.now = state.origin.epoch + step.now;
    this.#step = step;
  }

  read(part: Part, subject: Descriptor): void {
    this.#step.read(`file:${part}:${subject}`);
  }

  write(part: Part, subject: Descriptor): void {
    this.#step.write(`file:${part}:${subject}`);
  }

  showsStamp(): void {
    this.#step.showsStamp();
  }

  inode(id: InodeId): Inode {
    return get(this.state.inodes, id) ?? this.origin.inode(id) ?? fail('ENOENT');
  }

  /** Whether the inode is no longer simply the disk's. */
  isChanged(id: InodeId): boolean {
    return get(this.state.inodes, id) !== undefined;
  }

  /** Changes fields of an inode. The caller records which part that is. */
  change(id: InodeId, fields: Partial<Inode>): void {
    this.#store({ ...this.inode(id), ...fields });
  }

  #store(inode: Inode): void {
    const kept = inode.links > 0 || inode.holders > 0 ? inode : undefined;
    this.state = {
      origin: this.origin,
      inodes: put(this.state.inodes, inode.id, kept),
      descriptors: this.state.descriptors,
      watching: this.state.watching,
    };
  }

  /** Whether the owner has all these permissions. */
  allows(inode: Inode, bits: number): boolean {
    if (inode.type === 'directory') this.read('directories', '');
    else this.read('mode', inode.id);
    return (inode.mode & bits) === bits;
  }

  child(directory: Inode, name: string): Inode | null {
    const key = this.origin.key(name);
    this.read('entry', joinPath(directory.id, key));
    const entry = get(directory.entries, key);
    if (entry) return entry.inode === null ? null : this.inode(entry.inode);
    const found = directory.origin === null ? null : this.origin.child(directory.origin, name);
    return found && this.inode(found.id);
  }

  /** How a listing spells `name`, by which `child` has found `inode`. */
  spelling(directory: Inode, name: string, inode: Inode): string {
    return get(directory.entries, this.origin.key(name))?.name ?? inode.origin?.slice(-name.length) ?? name;
  }

  names(directory: Inode): string[] {
    this.write('listed', directory.id);
    const stored = directory.origin === null ? [] : (this.origin.list(directory.origin) ?? fail('EACCES'));
    const names = stored.filter((name) => get(directory.entries, this.origin.key(name)) === undefined);
    for (const [key, entry] of entriesOf(directory.entries)) {
      this.read('entry', joinPath(directory.id, key));
      if (entry.inode !== null) names.push(entry.name);
    }
    return names.sort();
  }

  /** Points a name at an inode, or at nothing. Link counts are the caller's. */
  bind(directory: InodeId, name: string, inode: InodeId | null, creations = 0): void {
    const key = this.origin.key(name);
    this.write('entry', joinPath(directory, key));
    this.read('listed', directory);
    const { entries } = this.inode(directory);
    const created = (get(entries, key)?.created ?? 0) + creations;
    this.change(directory, {
      entries: put(entries, key, { name, inode, created }),
      mtimeMs: this.now,
      ctimeMs: this.now,
    });
  }

  create(directory: Inode, name: string, type: FileType, mode: number, data = ''): Inode {
    const key = this.origin.key(name);
    // No name is empty, so the double slash keeps this apart from every path.
    const id = `${joinPath(directory.id, key)}//${get(directory.entries, key)?.created ?? 0}`;
    const { now } = this;
    const inode: Inode = {
      id,
      origin: null,
      type,
      mode,
      links: type === 'directory' ? 2 : 1,
      size: type === 'directory' ? DIRECTORY_SIZE : data.length,
      uid: -1,
      gid: -1,
      atimeMs: now,
      mtimeMs: now,
      ctimeMs: now,
      birthtimeMs: now,
      data,
      entries: EMPTY,
      holders: 0,
    };
    this.#store(inode);
    this.bind(directory.id, name, id, 1);
    this.tell(directory.id, 'create', inode, name);
    return inode;
  }

  isWatching(): boolean {
    this.#step.read('file:watches:');
    return this.state.watching !== undefined;
  }

  /** Tells the watchers of `watched` what has happened to `subject`, which is that inode or has this `name` in it. */
  tell(watched: InodeId, what: Notice['what'], subject: Inode, name?: string): void {
    if (!this.isWatching()) return;
    this.changes ??= [];
    this.changes.push({ inode: watched, what, isDirectory: subject.type === 'directory', name });
  }

  /** Tells the watchers of a file that was reached by `link`, and those of the directory that it is in by now. */
  tellChanged(inode: Inode, link: Link, what: 'modify' | 'attrib'): void {
    if (!this.isWatching()) return;
    this.read('mode', inode.id);
    const { directory, name } = inode.movedTo === undefined || this.#leadsTo(link, inode) ? link : inode.movedTo;
    if (directory !== inode.id) this.tell(directory, what, inode, name);
    this.tell(inode.id, what, inode);
  }

  #leadsTo({ directory, name }: Link, inode: Inode): boolean {
    const parent = get(this.state.inodes, directory) ?? this.origin.inode(directory);
    return parent !== null && this.child(parent, name)?.id === inode.id;
  }

  /** After an inode has lost a name or a descriptor. Its watches end with the last of those. */
  tellIfGone(inode: Inode): void {
    if (!this.isWatching() || !this.state.watching?.watches.some((watch) => watch.inode === inode.id)) return;
    this.write('mode', inode.id);
    if (!this.isChanged(inode.id)) this.tell(inode.id, 'deleteSelf', inode);
  }

  /** Records that an inode gained or lost a name, or with 0 that it was renamed. */
  relink(inode: Inode, by: -1 | 0 | 1): void {
    this.write('mode', inode.id);
    const links = inode.type === 'directory' && by < 0 ? 0 : inode.links + by;
    this.change(inode.id, { links, ctimeMs: this.now });
  }

  contents(inode: Inode): Bytes {
    this.read('data', inode.id);
    return inode.data ?? this.origin.read(inode.id) ?? fail('EACCES');
  }

  setContents(inode: Inode, data: Bytes): void {
    if (inode.type !== 'file') return;
    this.write('data', inode.id);
    this.change(inode.id, { data, size: data.length, mtimeMs: this.now, ctimeMs: this.now });
  }

  /** Each process has its own numbers. */
  #keyOf(fd: Descriptor): string {
    const process = typeof fd === 'number' ? processOf(this.#step.thread) : MAIN;
    return process === MAIN ? String(fd) : `${fd}@${process}`;
  }

  description(fd: Descriptor): Description | undefined {
    const key = this.#keyOf(fd);
    this.read('descriptor', key);
    return get(this.state.descriptors, key);
  }

  describe(fd: Descriptor, description: Description | undefined): void {
    const key = this.#keyOf(fd);
    this.write('descriptor', key);
    this.state = {
      origin: this.origin,
      inodes: this.state.inodes,
      descriptors: put(this.state.descriptors, key, description),
      watching: this.state.watching,
    };
  }
}
