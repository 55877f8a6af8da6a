import fs from 'node:fs';
import { dirname } from 'node:path';
import type { RealModel, StepContext } from '../../../protocol/resource.ts';
import type { FileResult } from '../calls.ts';
import {
  type Descriptor,
  type FileCall,
  type FileStatus,
  type FileTarget,
  type FileType,
  OPEN,
  REAL_WATCH,
} from '../calls.ts';
import { DIRECTORY_SIZE } from '../model/origin.ts';
import { FileTimes } from './times.ts';

/** As on the machine, the program's numbers are the lowest free ones from here, whatever the real ones are. */
const FIRST_NUMBER = 20;
const COPY_BYTES = 1 << 20;

const { constants } = fs;
const REAL_FLAGS: Readonly<Record<keyof typeof OPEN, number | undefined>> = {
  writeOnly: constants.O_WRONLY,
  readWrite: constants.O_RDWR,
  create: constants.O_CREAT,
  exclusive: constants.O_EXCL,
  truncate: constants.O_TRUNC,
  append: constants.O_APPEND,
  directory: constants.O_DIRECTORY,
  noFollow: constants.O_NOFOLLOW,
};

function realFlags(flags: number): number {
  const names = Object.keys(OPEN) as (keyof typeof OPEN)[];
  return names.reduce((real, name) => (flags & OPEN[name] ? real | (REAL_FLAGS[name] ?? 0) : real), 0);
}

function typeOf(entry: fs.Stats | fs.Dirent): FileType {
  if (entry.isFile()) return 'file';
  return entry.isDirectory() ? 'directory' : entry.isSymbolicLink() ? 'symlink' : 'other';
}

interface Opened {
  readonly real: number;
  readonly names: Descriptor[];
}

/** Carries file calls out on the real disk. */
export class RealFiles implements RealModel<FileCall> {
  readonly name = 'file';
  readonly #open = new Map<Descriptor, Opened>();
  readonly #times: FileTimes;

  /** `before` is told of each call before it is made. */
  constructor(
    epoch: number,
    private readonly before: (call: FileCall) => void,
  ) {
    this.#times = new FileTimes(epoch);
  }

  initial(): null {
    return null;
  }

  apply(state: null, call: FileCall, { now }: StepContext): { state: null; result: FileResult } {
    this.before(call);
    this.#times.elapsed = now;
    try {
      return { state, result: { value: this.#perform(call) ?? null } };
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === undefined) throw error;
      return { state, result: { error: code.startsWith('ERR_') ? 'EINVAL' : code } };
    }
  }

  close(): void {
    for (const { real } of new Set(this.#open.values())) fs.closeSync(real);
    this.#open.clear();
  }

  #perform(call: FileCall): unknown {
    switch (call.op) {
      case 'open':
        return this.#openFile(call.path, call.flags, call.mode, call.as ?? this.#lowestFree());
      case 'number': {
        const opened = this.#opened(call.fd);
        if (opened.names.length === 1) this.#open.set(opened.names[opened.names.push(this.#lowestFree()) - 1], opened);
        return opened.names[1];
      }
      case 'close':
        return this.#close(call.fd);
      case 'read':
        return this.#read(call.fd, call.length, call.position).toString('latin1');
      case 'write':
        return this.#write(call.fd, Buffer.from(call.bytes, 'latin1'), call.position);
      case 'truncate':
        fs.ftruncateSync(this.#opened(call.fd).real, call.length);
        return this.#times.modified(this.#stats(call));
      case 'sync':
        return fs.fsyncSync(this.#opened(call.fd).real);
      case 'size': {
        const stats = this.#stats(call);
        return stats.isFile() ? stats.size : 0;
      }
      case 'beginCopy':
        return this.#beginCopy(call);
      case 'endCopy':
        return this.#endCopy(call.fd);
      case 'stat':
        return this.#status(this.#stats(call));
      case 'type':
        return typeOf(this.#stats(call));
      case 'chmod':
      case 'chown':
      case 'utimes':
        return this.#setFields(call);
      case 'access':
        return fs.accessSync(call.path, call.mode);
      case 'readdir': {
        const entries = fs.readdirSync(call.path, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
        return { names: entries.map(({ name }) => name), types: call.types ? entries.map(typeOf) : [] };
      }
      case 'watch':
      case 'unwatch':
        throw Object.assign(new Error(), { code: REAL_WATCH });
      case 'readlink':
        return fs.readlinkSync(call.path);
      case 'realpath':
        return call.keepsCase ? fs.realpathSync(call.path) : fs.realpathSync.native(call.path);
      default:
        return this.#changeNames(call);
    }
  }

  #changeNames(call: Extract<FileCall, { op: 'mkdir' | 'rmdir' | 'unlink' | 'rename' | 'link' | 'symlink' }>): void {
    if (call.op === 'mkdir') fs.mkdirSync(call.path, call.mode);
    else if (call.op === 'rmdir') fs.rmdirSync(call.path);
    else if (call.op === 'unlink') fs.unlinkSync(call.path);
    else if (call.op === 'rename') fs.renameSync(call.path, call.to);
    else if (call.op === 'link') fs.linkSync(call.path, call.to);
    else fs.symlinkSync(call.target, call.path);
    if (call.op === 'mkdir' || call.op === 'symlink') this.#times.created(fs.lstatSync(call.path));
    if (call.op !== 'link') this.#changedIn(call.path);
    if ('to' in call) this.#changedIn(call.to);
  }

  #changedIn(path: string): void {
    const folder = fs.statSync(dirname(path), { throwIfNoEntry: false });
    if (folder !== undefined) this.#times.modified(folder);
  }

  #setFields(call: Extract<FileCall, { op: 'chmod' | 'chown' | 'utimes' }>): void {
    const real = 'fd' in call ? this.#opened(call.fd).real : undefined;
    const follow = 'follow' in call && call.follow;
    if (call.op === 'chmod') {
      if (real === undefined) fs.chmodSync(call.path, call.mode);
      else fs.fchmodSync(real, call.mode);
    } else if (call.op === 'chown') {
      if (real === undefined) (follow ? fs.chownSync : fs.lchownSync)(call.path, call.uid, call.gid);
      else fs.fchownSync(real, call.uid, call.gid);
    } else {
      const times = [new Date(call.atimeMs), new Date(call.mtimeMs)] as const;
      if (real === undefined) (follow ? fs.utimesSync : fs.lutimesSync)(call.path, ...times);
      else fs.futimesSync(real, ...times);
    }
    this.#times.changed(
      this.#stats(call),
      call.op === 'utimes' ? { atimeMs: call.atimeMs, mtimeMs: call.mtimeMs } : {},
    );
  }

  #opened(fd: Descriptor): Opened {
    const opened = this.#open.get(fd);
    if (opened === undefined) throw Object.assign(new Error('bad file descriptor'), { code: 'EBADF' });
    return opened;
  }

  #lowestFree(): number {
    let fd = FIRST_NUMBER;
    while (this.#open.has(fd)) fd++;
    return fd;
  }

  #openFile(path: string, flags: number, mode: number, name: Descriptor): Descriptor {
    const creates = (flags & OPEN.create) !== 0 && !fs.existsSync(path);
    const real = fs.openSync(path, realFlags(flags), mode);
    this.#open.set(name, { real, names: [name] });
    if (creates) {
      this.#times.created(fs.fstatSync(real));
      this.#changedIn(path);
    } else if (flags & OPEN.truncate) {
      this.#times.modified(fs.fstatSync(real));
    }
    return name;
  }

  #close(fd: Descriptor): void {
    const { real, names } = this.#opened(fd);
    for (const name of names) this.#open.delete(name);
    fs.closeSync(real);
  }

  /** A call may ask for far more than there is. */
  #read(fd: Descriptor, length: number, position: number | null): Buffer {
    const { real } = this.#opened(fd);
    const most = length > COPY_BYTES ? Math.min(length, Math.max(fs.fstatSync(real).size, COPY_BYTES)) : length;
    const buffer = Buffer.allocUnsafe(most);
    return buffer.subarray(0, fs.readSync(real, buffer, 0, most, position));
  }

  #write(fd: Descriptor, bytes: Buffer, position: number | null): void {
    const { real } = this.#opened(fd);
    let done = 0;
    do done += fs.writeSync(real, bytes, done, bytes.length - done, position === null ? null : position + done);
    while (done < bytes.length);
    if (done > 0) this.#times.modified(fs.fstatSync(real));
  }

  #beginCopy({ path, to, exclusive, as }: Extract<FileCall, { op: 'beginCopy' }>): void {
    this.#openFile(path, 0, 0, as);
    try {
      const source = fs.fstatSync(this.#opened(as).real);
      this.#openFile(to, OPEN.writeOnly | OPEN.create | (exclusive ? OPEN.exclusive : 0), source.mode, `${as}>`);
      const { real } = this.#opened(`${as}>`);
      const copy = fs.fstatSync(real);
      if (isSameFile(copy, source) || !copy.isFile()) return;
      fs.ftruncateSync(real);
      fs.fchmodSync(real, source.mode);
      this.#times.modified(copy);
    } catch (error) {
      for (const name of [as, `${as}>`]) if (this.#open.has(name)) this.#close(name);
      throw error;
    }
  }

  /** Returns false if the source turned out to be a directory. */
  #endCopy(fd: Descriptor): boolean {
    try {
      const [source, copy] = [fd, `${fd}>`].map((name) => fs.fstatSync(this.#opened(name).real));
      if (source.isDirectory()) return false;
      for (let more = !isSameFile(source, copy); more; ) {
        const bytes = this.#read(fd, COPY_BYTES, null);
        more = bytes.length > 0;
        this.#write(`${fd}>`, bytes, null);
      }
      return true;
    } finally {
      this.#close(fd);
      this.#close(`${fd}>`);
    }
  }

  #stats(target: FileTarget): fs.Stats {
    if ('fd' in target) return fs.fstatSync(this.#opened(target.fd).real);
    return target.follow ? fs.statSync(target.path) : fs.lstatSync(target.path);
  }

  #status(stats: fs.Stats): FileStatus {
    const { ino, nlink, uid, gid } = stats;
    const size = stats.isDirectory() ? DIRECTORY_SIZE : stats.size;
    const owner = { uid: uid === process.getuid?.() ? -1 : uid, gid: gid === process.getgid?.() ? -1 : gid };
    return {
      type: typeOf(stats),
      ino,
      mode: stats.mode & 0o7777,
      links: nlink,
      size,
      ...owner,
      ...this.#times.of(stats),
    };
  }
}

const isSameFile = (a: fs.Stats, b: fs.Stats): boolean => a.ino === b.ino && a.dev === b.dev;
