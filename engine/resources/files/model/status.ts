import { hashText } from '../../table.ts';
import type { FileStatus, FileTarget } from '../calls.ts';
import { described } from './descriptors.ts';
import type { Layer } from './layer.ts';
import { fail, type Inode } from './state.ts';
import { find, linkOf } from './walk.ts';

// The system calls on an inode's own fields.

function inodeOf(layer: Layer, target: FileTarget): Inode {
  if ('fd' in target) return layer.inode(described(layer, target.fd).inode);
  return find(layer, target.path, target.follow).inode;
}

/** The inode whose fields are about to be set. */
function inodeToSet(layer: Layer, target: FileTarget): Inode {
  if ('fd' in target) {
    const inode = inodeOf(layer, target);
    layer.tellChanged(inode, described(layer, target.fd).link, 'attrib');
    return inode;
  }
  const place = find(layer, target.path, target.follow);
  layer.tellChanged(place.inode, linkOf(place), 'attrib');
  return place.inode;
}

export function stat(layer: Layer, target: FileTarget): FileStatus {
  const { id, type, mode, links, size, uid, gid, atimeMs, mtimeMs, ctimeMs, birthtimeMs } = inodeOf(layer, target);
  layer.read('mode', id);
  if (layer.isChanged(id)) layer.showsStamp();
  if (type === 'directory') layer.write('listed', id);
  else layer.read('data', id);
  const ino = hashText(id) * 0x10000 + (hashText(id, 1) >>> 16);
  return { type, ino, mode, links, size, uid, gid, atimeMs, mtimeMs, ctimeMs, birthtimeMs };
}

export function access(layer: Layer, path: string, mode: number): void {
  const { inode } = find(layer, path, true);
  if (mode !== 0 && !layer.allows(inode, mode << 6)) fail('EACCES');
}

export function chmod(layer: Layer, target: FileTarget, mode: number): void {
  const { id, type } = inodeToSet(layer, target);
  layer.write('mode', id);
  if (type === 'directory') layer.write('directories', '');
  layer.change(id, { mode: mode & 0o7777, ctimeMs: layer.now });
}

export function chown(layer: Layer, target: FileTarget, uid: number, gid: number): void {
  const inode = inodeToSet(layer, target);
  layer.write('mode', inode.id);
  layer.change(inode.id, { uid: uid < 0 ? inode.uid : uid, gid: gid < 0 ? inode.gid : gid, ctimeMs: layer.now });
}

export function utimes(layer: Layer, target: FileTarget, atimeMs: number, mtimeMs: number): void {
  const { id, type } = inodeToSet(layer, target);
  layer.write('data', id);
  if (type === 'directory') layer.write('listed', id);
  layer.change(id, { atimeMs, mtimeMs, ctimeMs: layer.now });
}
