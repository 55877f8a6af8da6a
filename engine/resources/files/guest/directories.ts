import type { Dirent } from 'node:fs';
import { flag, integer } from '../../../guest/core/errors.ts';
import { host } from '../../../guest/core/link.ts';
import { dirname, join, parse, relative, resolve, sep } from '../../../guest/core/paths.ts';
import { virtualProcess } from '../../../guest/node/process/process.ts';
import { NODE_MAJOR } from '../../../guest/node/version.ts';
import type { FileType } from '../calls.ts';
import { encodeName, masked, type Options, pathText, toMode, toObject, toOptions, toPath } from './arguments.ts';
import { privateName } from './descriptor.ts';
import { checkError, systemError } from './errors.ts';
import { attempt, type CallResult, type Procedure, type Style, system } from './procedure.ts';
import { nativeRealpath } from './simple.ts';
import { toDirent } from './stats.ts';

// Making, listing, resolving and removing directories.

export function typeOf(path: string, follow: boolean): Procedure<CallResult<FileType>> {
  return attempt({ op: 'type', path: toPath(path).absolute, follow });
}

export function fromCwd(path: string): string {
  return resolve(virtualProcess().cwd(), path);
}

/** Returns the first directory that it made. */
function* makeWithParents(style: Style, given: string, mode: number): Procedure<string | undefined> {
  const pending = [given];
  let first: string | undefined;
  for (let path = pending.pop(); path !== undefined; path = pending.pop()) {
    const { error } = yield* attempt({ op: 'mkdir', path: toPath(path).absolute, mode });
    const parent = path.slice(0, Math.max(path.lastIndexOf('/'), path.lastIndexOf(sep), 0));
    if (error === undefined) first ??= path;
    else if (error === 'ENOENT' && parent !== '') pending.push(path, parent);
    else if (error !== 'EEXIST') throw systemError(error, ['mkdir', given]);
    else {
      const found = yield* typeOf(path, true);
      const dangling = style === 'sync' ? found.error : undefined;
      const inTheWay = dangling ?? (pending.length > 0 ? 'ENOTDIR' : (found.error ?? 'EEXIST'));
      if (found.value !== 'directory') throw systemError(inTheWay, ['mkdir', given]);
    }
  }
  return first;
}

export function* mkdir(style: Style, given: unknown, options?: unknown): Procedure<string | undefined> {
  const path = toPath(given);
  const settings = (typeof options === 'object' ? (options ?? {}) : { mode: options }) as Options;
  const mode = masked(toMode(settings.mode, 0o777));
  if (flag(settings.recursive, 'options.recursive')) return yield* makeWithParents(style, path.given, mode);
  yield* system({ op: 'mkdir', path: path.absolute, mode }, 'mkdir', path.given);
  return undefined;
}

/** Six characters that look random but are the same in every run, so that a search is not split by them. */
function uniqueSuffix(): string {
  let hash = 0x9e3779b9;
  for (const character of privateName()) hash = Math.imul(hash ^ character.charCodeAt(0), 0x85ebca6b) >>> 0;
  return hash.toString(36).padStart(6, '0').slice(-6);
}

export function* mkdtemp(_: Style, givenPrefix: unknown, givenOptions?: unknown): Procedure<string | Buffer> {
  const options = toOptions(givenOptions);
  const prefix = pathText(givenPrefix, 'prefix');
  for (;;) {
    const path = toPath(prefix + uniqueSuffix());
    const { error } = yield* attempt({ op: 'mkdir', path: path.absolute, mode: masked(0o700) });
    if (error === undefined) return encodeName(path.given, options);
    if (error !== 'EEXIST') throw systemError(error, ['mkdtemp', `${prefix}XXXXXX`]);
  }
}

export function* readdir(_: Style, given: unknown, givenOptions?: unknown): Procedure<(string | Buffer | Dirent)[]> {
  const options = toOptions(givenOptions);
  const root = pathText(given);
  const recursive = flag(options.recursive ?? undefined, 'options.recursive');
  const withTypes = Boolean(options.withFileTypes);
  const found: (string | Buffer | Dirent)[] = [];
  const directories = [root];
  for (const directory of directories) {
    const call = { op: 'readdir', path: toPath(directory).absolute, types: withTypes || recursive } as const;
    const { names, types } = yield* system(call, 'scandir', directory);
    for (const [index, name] of names.entries()) {
      const shown = directory === root ? name : relative(fromCwd(root), fromCwd(join(directory, name)));
      found.push(withTypes ? toDirent(encodeName(name, options), types[index], directory) : encodeName(shown, options));
      if (!recursive) continue;
      const path = join(directory, name);
      const follows = types[index] === 'symlink' && !withTypes;
      const type = follows ? (yield* typeOf(path, true)).value : types[index];
      if (type === 'directory') directories.push(path);
    }
  }
  return found;
}

/** `fs.realpath` is JavaScript: it normalises first, and its errors name the part that `lstat` could not find. */
export function* realpath(style: Style, given: unknown, options?: unknown): Procedure<string | Buffer> {
  if (style === 'promise') return yield* nativeRealpath(style, given, options);
  const settings = toOptions(options);
  const path = fromCwd(pathText(typeof given === 'object' && given !== null ? given : String(given)));
  const { value, error } = yield* attempt({
    op: 'realpath',
    path,
    ...(host.program.ignoresCase && { keepsCase: true }),
  });
  if (error === undefined) return encodeName(value, settings);
  let [missing, parent] = [path, dirname(path)];
  let known = yield* attempt({ op: 'realpath', path: parent });
  while (known.error !== undefined && parent !== dirname(parent)) {
    [missing, parent] = [parent, dirname(parent)];
    known = yield* attempt({ op: 'realpath', path: parent });
  }
  const blamed = join(known.value ?? parent, parse(missing).base);
  const isLink = (yield* typeOf(blamed, false)).value === 'symlink';
  throw systemError(error, [isLink ? 'stat' : 'lstat', blamed]);
}

/** Removes a tree. Something that has gone meanwhile is no error; something that has come is ENOTEMPTY. */
function* removeTree(path: string, retries: number): Procedure<void> {
  const { absolute } = toPath(path);
  const found = yield* typeOf(path, false);
  if (found.error === 'ENOENT') return;
  if (found.value !== 'directory') {
    const { error } = yield* attempt({ op: 'unlink', path: absolute });
    if (error === undefined || error === 'ENOENT') return;
    if (error !== 'EISDIR') throw systemError(error, ['unlink', path]);
  }
  let { error } = yield* attempt({ op: 'rmdir', path: absolute });
  for (let tries = 0; error === 'ENOTEMPTY' && tries <= retries; tries++) {
    const listing = yield* attempt({ op: 'readdir', path: absolute, types: false });
    if (listing.error === 'ENOENT') return;
    if (listing.error !== undefined) throw systemError(listing.error, ['scandir', path]);
    for (const name of listing.value.names) yield* removeTree(path + sep + name, retries);
    ({ error } = yield* attempt({ op: 'rmdir', path: absolute }));
  }
  if (error !== undefined && error !== 'ENOENT') throw systemError(error, ['rmdir', path]);
}

function removal(given: unknown): { recursive: boolean; force: boolean; retries: number } {
  const options = toObject(given);
  return {
    recursive: flag(options.recursive, 'options.recursive'),
    force: flag(options.force, 'options.force'),
    retries: integer(options.maxRetries ?? 0, 'options.maxRetries', 0, 2 ** 32 - 1),
  };
}

export function* rm(style: Style, given: unknown, options?: unknown): Procedure<void> {
  const path = pathText(given);
  const { recursive, force, retries } = removal(options);
  const { value, error } = yield* typeOf(path, false);
  // Since version 23 `rmSync` is native, and takes a path through a file to be missing.
  if (error === 'ENOTDIR' && force && recursive && style === 'sync' && NODE_MAJOR >= 23) return;
  if (error !== undefined && !(force && error === 'ENOENT')) throw systemError(error, ['lstat', path]);
  if (value === 'directory' && !recursive) {
    throw checkError('ERR_FS_EISDIR', 'Path is a directory', 'EISDIR', 'is a directory', ['rm', path]);
  }
  yield* removeTree(path, retries);
}

export function* rmdir(_: Style, given: unknown, options?: unknown): Procedure<void> {
  const path = toPath(given);
  const { recursive, retries } = removal(options);
  if (recursive) {
    const type = yield* system({ op: 'type', path: path.absolute, follow: false }, 'lstat', path.given);
    if (type === 'directory') return yield* removeTree(path.given, retries);
  }
  yield* system({ op: 'rmdir', path: path.absolute }, 'rmdir', path.given);
}
