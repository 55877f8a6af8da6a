import type { Listing } from '../calls.ts';
import type { Layer } from './layer.ts';
import { fail, type Inode, READABLE, WRITABLE } from './state.ts';
import { find, isNamed, linkOf, type Place, requireWritableParent, walk } from './walk.ts';

// The system calls that make, move, list and remove names. Checks come in Linux's order, so the codes match.

function vacancy(layer: Layer, path: string, forDirectory: boolean): Place {
  const place = walk(layer, path, false);
  if (place.inode !== null) fail('EEXIST');
  if (place.slash && !forDirectory) fail('ENOENT');
  requireWritableParent(layer, place);
  return place;
}

export function mkdir(layer: Layer, path: string, mode: number): void {
  const { parent, name } = vacancy(layer, path, true);
  layer.create(parent, name, 'directory', mode & 0o1777);
}

export function symlink(layer: Layer, path: string, target: string): void {
  if (target === '') fail('ENOENT');
  const { parent, name } = vacancy(layer, path, false);
  layer.create(parent, name, 'symlink', 0o777, target);
}

export function link(layer: Layer, from: string, to: string): void {
  const { inode } = find(layer, from, false);
  const { parent, name } = vacancy(layer, to, false);
  if (inode.type === 'directory') fail('EPERM');
  layer.relink(inode, 1);
  layer.bind(parent.id, name, inode.id);
  layer.tell(inode.id, 'attrib', inode);
  layer.tell(parent.id, 'create', inode, name);
}

function remove(layer: Layer, { parent, name }: Place, inode: Inode): void {
  layer.relink(inode, -1);
  layer.bind(parent.id, name, null);
  layer.tellIfGone(inode);
  layer.tell(parent.id, 'delete', inode, name);
}

export function unlink(layer: Layer, path: string): void {
  const place = walk(layer, path, false);
  const inode = place.inode ?? fail('ENOENT');
  if (!isNamed(place)) fail('EISDIR');
  if (place.slash) fail(inode.type === 'directory' ? 'EISDIR' : 'ENOTDIR');
  requireWritableParent(layer, place);
  if (inode.type === 'directory') fail('EISDIR');
  layer.tell(inode.id, 'attrib', inode);
  remove(layer, place, inode);
}

export function rmdir(layer: Layer, path: string): void {
  const place = walk(layer, path, false);
  const inode = place.inode ?? fail('ENOENT');
  if (place.name === '.') fail('EINVAL');
  if (!isNamed(place)) fail(place.name === '' ? 'EBUSY' : 'ENOTEMPTY');
  requireWritableParent(layer, place);
  if (inode.type !== 'directory') fail('ENOTDIR');
  if (layer.names(inode).length > 0) fail('ENOTEMPTY');
  remove(layer, place, inode);
}

export function rename(layer: Layer, fromPath: string, toPath: string): void {
  const from = walk(layer, fromPath, false);
  const to = walk(layer, toPath, false);
  if (!isNamed(from) || !isNamed(to)) fail('EBUSY');
  const moved = from.inode ?? fail('ENOENT');
  const replaced = to.inode;
  const isDirectory = moved.type === 'directory';
  if (!isDirectory && (from.slash || to.slash)) fail('ENOTDIR');
  if (to.directories.some(({ id }) => id === moved.id)) fail('EINVAL');
  if (from.directories.some(({ id }) => id === replaced?.id)) fail('ENOTEMPTY');
  const isSameName = from.parent.id === to.parent.id && layer.origin.key(from.name) === layer.origin.key(to.name);
  if (isSameName && layer.origin.ignoresCase && layer.spelling(from.parent, from.name, moved) !== to.name) {
    requireWritableParent(layer, to);
    layer.relink(moved, 0);
    layer.bind(to.parent.id, to.name, moved.id);
  }
  if (replaced?.id === moved.id) return;
  requireWritableParent(layer, from);
  requireWritableParent(layer, to);
  if (replaced && isDirectory !== (replaced.type === 'directory')) fail(isDirectory ? 'ENOTDIR' : 'EISDIR');
  if (isDirectory && from.parent.id !== to.parent.id && !layer.allows(moved, WRITABLE)) fail('EACCES');
  if (replaced && isDirectory && layer.names(replaced).length > 0) fail('ENOTEMPTY');
  if (replaced) layer.relink(replaced, -1);
  layer.relink(moved, 0);
  layer.change(moved.id, { movedTo: linkOf(to) });
  layer.bind(from.parent.id, from.name, null);
  layer.bind(to.parent.id, to.name, moved.id);
  layer.tell(from.parent.id, 'movedFrom', moved, from.name);
  layer.tell(to.parent.id, 'movedTo', moved, to.name);
  if (replaced) layer.tell(replaced.id, 'attrib', replaced);
  layer.tell(moved.id, 'moveSelf', moved);
  if (replaced) layer.tellIfGone(replaced);
}

export function readdir(layer: Layer, path: string, withTypes: boolean): Listing {
  const { inode } = find(layer, path, true);
  if (inode.type !== 'directory') fail('ENOTDIR');
  if (!layer.allows(inode, READABLE)) fail('EACCES');
  const names = layer.names(inode);
  return { names, types: withTypes ? names.map((name) => layer.child(inode, name)?.type ?? 'other') : [] };
}

export function readlink(layer: Layer, path: string): string {
  const { inode } = find(layer, path, false);
  return inode.type === 'symlink' ? (inode.data ?? '') : fail('EINVAL');
}
