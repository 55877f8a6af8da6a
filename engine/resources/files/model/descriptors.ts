import type { Bytes } from '../../../protocol/scalar.ts';
import { type Descriptor, OPEN, SPECIAL_FILE } from '../calls.ts';
import type { Layer } from './layer.ts';
import { type Description, fail, type Inode, type Link, NULL_DEVICE, READABLE, WRITABLE } from './state.ts';
import { find, linkOf, requireWritableParent, walk } from './walk.ts';

// The system calls on open files.

/** Node holds the numbers below this for itself. */
const FIRST_NUMBER = 20;

/** Contents are strings, which V8 limits to twice this. */
const MAX_SIZE = 2 ** 28;

const canRead = (flags: number): boolean => (flags & OPEN.writeOnly) === 0;
const canWrite = (flags: number): boolean => (flags & (OPEN.writeOnly | OPEN.readWrite)) !== 0;

export function described(layer: Layer, fd: Descriptor): Description {
  return layer.description(fd) ?? fail('EBADF');
}

export function isWritableFile(layer: Layer, fd: Descriptor): boolean {
  const { flags, inode } = described(layer, fd);
  return canWrite(flags) && layer.inode(inode).type === 'file';
}

function lowestFree(layer: Layer): number {
  let fd = FIRST_NUMBER;
  while (layer.description(fd)) fd++;
  return fd;
}

interface Found {
  readonly inode: Inode;
  readonly link: Link;
}

function hold(layer: Layer, fd: Descriptor, { inode: { id }, link }: Found, flags: number): Descriptor {
  layer.change(id, { holders: layer.inode(id).holders + 1 });
  layer.describe(fd, { fd, inode: id, link, flags, position: 0 });
  return fd;
}

function findOrCreate(layer: Layer, path: string, flags: number, mode: number): Found & { made: boolean } {
  const follow = (flags & OPEN.noFollow) === 0;
  if ((flags & OPEN.create) === 0) {
    const found = find(layer, path, follow);
    return { inode: found.inode, link: linkOf(found), made: false };
  }
  const exclusive = (flags & OPEN.exclusive) !== 0;
  const place = walk(layer, path, follow && !exclusive && !path.endsWith('/'));
  if (place.slash) fail('EISDIR');
  if (place.inode === null) {
    requireWritableParent(layer, place);
    return { inode: layer.create(place.parent, place.name, 'file', mode), link: linkOf(place), made: true };
  }
  if (exclusive) fail('EEXIST');
  if (place.inode.type === 'directory') fail('EISDIR');
  return { inode: place.inode, link: linkOf(place), made: false };
}

function openInode(layer: Layer, path: string, flags: number, mode: number): Found {
  const found = findOrCreate(layer, path, flags, mode);
  if (found.made) return found;
  const { inode } = found;
  const changes = canWrite(flags) || (flags & OPEN.truncate) !== 0;
  if (flags & OPEN.directory && inode.type !== 'directory') fail('ENOTDIR');
  if (inode.type === 'symlink') fail('ELOOP');
  if (inode.type === 'directory' && changes) fail('EISDIR');
  if (inode.type === 'other' && inode.id !== NULL_DEVICE) fail(SPECIAL_FILE);
  if (!layer.allows(inode, (canRead(flags) ? READABLE : 0) | (changes ? WRITABLE : 0))) fail('EACCES');
  if (flags & OPEN.truncate) rewrite(layer, found, '');
  return found;
}

function rewrite(layer: Layer, { inode, link }: Found, data: Bytes): void {
  if (inode.type === 'file') layer.tellChanged(inode, link, 'modify');
  layer.setContents(inode, data);
}

export function open(layer: Layer, path: string, flags: number, mode: number, as: string | undefined): Descriptor {
  const found = openInode(layer, path, flags, mode);
  return hold(layer, as ?? lowestFree(layer), found, flags);
}

export function number(layer: Layer, fd: Descriptor): number {
  const description = described(layer, fd);
  const chosen = description.alias ?? lowestFree(layer);
  update(layer, { ...description, alias: chosen });
  return chosen;
}

function update(layer: Layer, description: Description): void {
  layer.describe(description.fd, description);
  if (description.alias !== undefined) layer.describe(description.alias, description);
}

export function close(layer: Layer, fd: Descriptor): void {
  const description = described(layer, fd);
  const inode = layer.inode(description.inode);
  layer.change(inode.id, { holders: inode.holders - 1 });
  layer.tellIfGone(inode);
  layer.describe(description.fd, undefined);
  if (description.alias !== undefined) layer.describe(description.alias, undefined);
}

export function read(layer: Layer, fd: Descriptor, length: number, position: number | null): Bytes {
  const description = described(layer, fd);
  const inode = layer.inode(description.inode);
  if (!canRead(description.flags)) fail('EBADF');
  if (inode.type === 'directory') fail('EISDIR');
  const start = position ?? description.position;
  const bytes = layer.contents(inode).slice(start, start + length);
  if (position === null && bytes !== '') update(layer, { ...description, position: start + bytes.length });
  return bytes;
}

export function write(layer: Layer, fd: Descriptor, bytes: Bytes, position: number | null, atEnd = false): void {
  const description = described(layer, fd);
  const inode = layer.inode(description.inode);
  if (!canWrite(description.flags)) fail('EBADF');
  if (bytes === '' || inode.type !== 'file') return;
  const old = layer.contents(inode);
  // On Linux, a descriptor that appends ignores the position.
  const start =
    description.flags & OPEN.append ? old.length : (position ?? (atEnd ? old.length : description.position));
  const end = start + bytes.length;
  if (end > MAX_SIZE) fail('EFBIG');
  rewrite(
    layer,
    { inode, link: description.link },
    resized(old, start) + bytes + (end < old.length ? old.slice(end) : ''),
  );
  if (position === null) update(layer, { ...description, position: end });
}

function resized(bytes: Bytes, length: number): Bytes {
  return length < bytes.length ? bytes.slice(0, length) : bytes.padEnd(length, '\0');
}

export function truncate(layer: Layer, fd: Descriptor, length: number): void {
  const description = described(layer, fd);
  const inode = layer.inode(description.inode);
  if (!canWrite(description.flags) || inode.type !== 'file') fail('EINVAL');
  if (length > MAX_SIZE) fail('EFBIG');
  rewrite(layer, { inode, link: description.link }, length === 0 ? '' : resized(layer.contents(inode), length));
}

export function size(layer: Layer, fd: Descriptor): number {
  const inode = layer.inode(described(layer, fd).inode);
  layer.read('data', inode.id);
  return inode.type === 'file' ? inode.size : 0;
}

export function beginCopy(layer: Layer, from: string, to: string, exclusive: boolean, as: string): void {
  const source = openInode(layer, from, 0, 0);
  const { mode } = source.inode;
  const copy = openInode(layer, to, OPEN.writeOnly | OPEN.create | (exclusive ? OPEN.exclusive : 0), mode);
  const { id, type } = copy.inode;
  if (id !== source.inode.id && type === 'file') {
    rewrite(layer, copy, '');
    layer.tellChanged(copy.inode, copy.link, 'attrib');
    layer.write('mode', id);
    layer.change(id, { mode });
  }
  hold(layer, as, source, 0);
  hold(layer, `${as}>`, copy, OPEN.writeOnly);
}

/** Returns false if the source turned out to be a directory. */
export function endCopy(layer: Layer, fd: Descriptor): boolean {
  const source = layer.inode(described(layer, fd).inode);
  if (described(layer, `${fd}>`).inode !== source.id) write(layer, `${fd}>`, layer.contents(source), 0);
  close(layer, fd);
  close(layer, `${fd}>`);
  return source.type !== 'directory';
}
