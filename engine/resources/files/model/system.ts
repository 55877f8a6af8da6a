import type { Disk } from '../../../protocol/disk.ts';
import type { FileCall, FileResult } from '../calls.ts';
import { beginCopy, close, described, endCopy, number, open, read, size, truncate, write } from './descriptors.ts';
import { Layer } from './layer.ts';
import { link, mkdir, readdir, readlink, rename, rmdir, symlink, unlink } from './names.ts';
import { Origin } from './origin.ts';
import { Errno, type FileSnapshot } from './state.ts';
import { access, chmod, chown, stat, utimes } from './status.ts';
import { find } from './walk.ts';

export type { FileSnapshot } from './state.ts';

/** Two calls made at one time commute exactly, unless one writes a name that the other reads or writes. */
export interface FileEffect {
  readonly result: FileResult;
  readonly reads: readonly string[];
  readonly writes: readonly string[];
}

/** The files of one process: a copy-on-write layer over a disk that is only read. */
export class FileSystem {
  readonly #layer: Layer;
  readonly #epoch: number;

  /** `tmpdir` exists and is writable, whatever the disk says. */
  constructor(disk: Disk, epoch: number, tmpdir?: string) {
    this.#layer = new Layer(new Origin(disk, epoch, tmpdir));
    this.#epoch = epoch;
  }

  /** `time` is in ms since the epoch given to the constructor. A call that fails changes nothing. */
  apply(call: FileCall, time: number): FileEffect {
    const layer = this.#layer;
    const before = layer.state;
    layer.now = this.#epoch + time;
    layer.reads = [];
    layer.writes = [];
    let result: FileResult;
    try {
      result = { value: perform(layer, call) ?? null };
    } catch (thrown) {
      layer.state = before;
      if (!(thrown instanceof Errno)) throw thrown;
      result = { error: thrown.code };
    }
    const { reads, writes } = layer;
    return { result, reads: reads.filter((name) => !writes.includes(name)), writes };
  }

  snapshot(): FileSnapshot {
    return this.#layer.state;
  }

  restore(snapshot: FileSnapshot): void {
    this.#layer.state = snapshot;
  }
}

function perform(layer: Layer, call: FileCall): unknown {
  switch (call.op) {
    case 'open':
      return open(layer, call.path, call.flags, call.mode, call.as);
    case 'number':
      return number(layer, call.fd);
    case 'close':
      return close(layer, call.fd);
    case 'read':
      return read(layer, call.fd, call.length, call.position);
    case 'write':
      return write(layer, call.fd, call.bytes, call.position);
    case 'truncate':
      return truncate(layer, call.fd, call.length);
    case 'sync':
      return void described(layer, call.fd);
    case 'size':
      return size(layer, call.fd);
    case 'beginCopy':
      return beginCopy(layer, call.path, call.to, call.exclusive, call.as);
    case 'endCopy':
      return endCopy(layer, call.fd);
    case 'stat':
      return stat(layer, call);
    case 'type':
      return find(layer, call.path, call.follow).inode.type;
    case 'chmod':
      return chmod(layer, call, call.mode);
    case 'chown':
      return chown(layer, call, call.uid, call.gid);
    case 'utimes':
      return utimes(layer, call, call.atimeMs, call.mtimeMs);
    case 'access':
      return access(layer, call.path, call.mode);
    case 'mkdir':
      return mkdir(layer, call.path, call.mode);
    case 'rmdir':
      return rmdir(layer, call.path);
    case 'readdir':
      return readdir(layer, call.path, call.types);
    case 'unlink':
      return unlink(layer, call.path);
    case 'rename':
      return rename(layer, call.path, call.to);
    case 'link':
      return link(layer, call.path, call.to);
    case 'symlink':
      return symlink(layer, call.path, call.target);
    case 'readlink':
      return readlink(layer, call.path);
    case 'realpath':
      return find(layer, call.path, true).real;
  }
}
