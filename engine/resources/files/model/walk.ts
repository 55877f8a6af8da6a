import { baseName } from '../../../protocol/wording.ts';
import type { Layer } from './layer.ts';
import { joinPath } from './origin.ts';
import { fail, type Inode, type Link, SEARCHABLE, WRITABLE } from './state.ts';

const MAX_SYMLINKS = 40;
const MAX_NAME = 255;
const WINDOWS_ROOT = /^(?:[\\/]{2}[?.][\\/])?([a-z]:|[\\/]{2}[^\\/]+[\\/][^\\/]+)/i;

/** Where a path leads. */
export interface Place {
  /** The directories from the root down to the one that holds `name`. */
  readonly directories: readonly Inode[];
  readonly parent: Inode;
  /** The last name. It is `.` or `..` if the path ends so, and empty for a root. */
  readonly name: string;
  readonly inode: Inode | null;
  /** The path ended with a separator, so it has to be a directory. */
  readonly slash: boolean;
  /** The path with no symlinks or dots. */
  readonly real: string;
}

function split(
  layer: Layer,
  path: string,
  windows: boolean,
): { root: string | undefined; names: string[]; slash: boolean } {
  const prefix = windows ? WINDOWS_ROOT.exec(path) : null;
  const parts = path.slice(prefix?.[0].length).split(windows ? /[\\/]/ : '/');
  const posixRoot = !windows && path.startsWith('/') ? '/' : undefined;
  const root = prefix ? `${layer.origin.device(prefix[1].replaceAll('/', '\\'))}\\` : posixRoot;
  return { root, names: parts.filter((name) => name !== ''), slash: parts.at(-1) === '' };
}

/**
 * Resolves a path name by name, as the kernel does. Only the last name may be missing. With `respell`, `real` has
 * each name as its directory lists it.
 */
export function walk(layer: Layer, path: string, follow: boolean, respell = false): Place {
  const windows = !path.startsWith('/');
  const start = split(layer, path, windows);
  let directories = [layer.inode(start.root ?? fail('ENOENT'))];
  let paths = [directories[0].id];
  let slash = start.slash;
  let symlinks = 0;
  let name = '';
  const pending = start.names.reverse();
  while (pending.length > 0) {
    name = pending.pop() as string;
    const parent = directories[directories.length - 1];
    if (!layer.allows(parent, SEARCHABLE)) fail('EACCES');
    if (name === '.' || name === '..') {
      if (name === '..' && directories.length > 1) paths.length = --directories.length;
      continue;
    }
    if (name.length > MAX_NAME) fail('ENAMETOOLONG');
    const inode = layer.child(parent, name);
    const last = pending.length === 0;
    if (inode?.type === 'symlink' && (follow || !last)) {
      if (++symlinks > MAX_SYMLINKS) fail('ELOOP');
      const target = split(layer, inode.data ?? '', windows);
      if (target.root !== undefined) [directories, paths] = [[layer.inode(target.root)], [target.root]];
      slash ||= last && target.slash;
      pending.push(...target.names.reverse());
      name = '';
      continue;
    }
    const real = joinPath(paths[paths.length - 1], respell && inode ? layer.spelling(parent, name, inode) : name);
    if (last) return { directories, parent, name, inode, slash, real };
    if (inode === null) fail('ENOENT');
    if (inode.type !== 'directory') fail('ENOTDIR');
    directories.push(inode);
    paths.push(real);
  }
  const inode = directories[directories.length - 1];
  return { directories, parent: inode, name, inode, slash, real: paths[paths.length - 1] };
}

/** Resolves a path that has to exist. A final separator follows a symlink even where the call would not. */
export function find(layer: Layer, path: string, follow: boolean, respell = false): Place & { inode: Inode } {
  const place = walk(layer, path, follow || path.endsWith('/'), respell);
  if (place.inode === null) fail('ENOENT');
  if (place.slash && place.inode.type !== 'directory') fail('ENOTDIR');
  return place as Place & { inode: Inode };
}

export function linkOf(place: Place): Link {
  if (isNamed(place)) return { directory: place.parent.id, name: place.name };
  const { directories, real } = place;
  return { directory: directories[Math.max(0, directories.length - 2)].id, name: baseName(real) };
}

/** Whether the path ends in a real name, which can be made, moved or removed. */
export function isNamed(place: Place): boolean {
  return place.name !== '' && place.name !== '.' && place.name !== '..';
}

export function requireWritableParent(layer: Layer, place: Place): void {
  if (!layer.allows(place.parent, WRITABLE)) fail('EACCES');
}
