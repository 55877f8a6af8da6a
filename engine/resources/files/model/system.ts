import { unreachable } from '../../../protocol/error.ts';
import type { Model, StepContext } from '../../../protocol/resource.ts';
import { EMPTY } from '../../table.ts';
import type { FileCall, FileResult } from '../calls.ts';
import { beginCopy, close, described, endCopy, number, open, read, size, truncate, write } from './descriptors.ts';
import { injectFault } from './faults.ts';
import { type FileState, Layer } from './layer.ts';
import { link, mkdir, readdir, readlink, rename, rmdir, symlink, unlink } from './names.ts';
import { Origin } from './origin.ts';
import { Errno } from './state.ts';
import { access, chmod, chown, stat, utimes } from './status.ts';
import { find } from './walk.ts';
import { notify, takeNotices, unwatch, watch } from './watches.ts';

/** A copy-on-write layer over a disk that is only read. The temp folder exists and is writable, whatever the disk says. */
export const FILE_MODEL: Model<FileState, FileCall> = {
  name: 'file',
  initial: ({ disk, epoch, tmpdir, ignoresCase, file }) => ({
    origin: new Origin(disk, epoch, tmpdir, ignoresCase, file),
    inodes: EMPTY,
    descriptors: EMPTY,
    watching: undefined,
  }),
  apply(state, call, step): { state: FileState; result: FileResult } {
    const layer = new Layer(state, step);
    try {
      const value = (step.faults && injectFault(layer, call, step.faults)) ?? perform(layer, call, step) ?? null;
      if (layer.changes !== undefined) notify(layer, step, layer.changes);
      return { state: layer.state, result: { value } };
    } catch (thrown) {
      if (!(thrown instanceof Errno)) throw thrown;
      return { state, result: { error: thrown.code } };
    }
  },
  take(state, _lane, step) {
    const layer = new Layer(state, step);
    const result = takeNotices(layer, step);
    return { state: layer.state, result };
  },
  release(state, step) {
    if (state.watching === undefined) return state;
    const layer = new Layer(state, step);
    unwatch(layer, step);
    return layer.state;
  },
};

function perform(layer: Layer, call: FileCall, step: StepContext): unknown {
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
      return write(layer, call.fd, call.bytes, call.position, call.atEnd);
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
      return find(layer, call.path, true, layer.origin.ignoresCase && !call.keepsCase).real;
    case 'watch':
      return watch(layer, step, call.path, call.as);
    case 'unwatch':
      return unwatch(layer, step, call.watch);
    default:
      return unreachable(call);
  }
}
