import { constants, type Stats } from 'node:fs';
import { integer } from '../../../guest/core/errors.ts';
import type { FileTarget } from '../calls.ts';
import { encodeName, type Options, pathText, toFlags, toMode, toOptions, toPath, toTime } from './arguments.ts';
import { closeFile, openFile, privateName, statusOf, syncFile, toFile } from './descriptor.ts';
import { type Blame, systemError } from './errors.ts';
import { attempt, type Operation, type Procedure, type Style, system } from './procedure.ts';
import { fileSystemStats, toStats } from './stats.ts';

// The functions of `fs` that are one system call each.

export function* open(_: Style, path: unknown, flags?: unknown, mode?: unknown): Procedure<number> {
  const file = yield* openFile(toPath(path), toFlags(flags), toMode(mode, 0o666), true);
  return file.fd as number;
}

export function* close(_: Style, fd: unknown): Procedure<void> {
  yield* closeFile(toFile(fd));
}

export function* fsync(_: Style, fd: unknown): Procedure<void> {
  yield* syncFile(toFile(fd), 'fsync');
}

export function* fdatasync(_: Style, fd: unknown): Procedure<void> {
  yield* syncFile(toFile(fd), 'fdatasync');
}

export function* fstat(_: Style, fd: unknown, options?: unknown): Procedure<Stats> {
  return toStats(yield* statusOf(toFile(fd)), (options as Options | undefined)?.bigint);
}

function statOperation(syscall: string, follow: boolean): Operation<Stats | undefined> {
  return function* (style, given, options) {
    const path = toPath(given);
    const { bigint, throwIfNoEntry } = (options ?? {}) as Options;
    const { value, error } = yield* attempt({ op: 'stat', path: path.absolute, follow });
    if (error === undefined) return toStats(value, bigint);
    const missing = error === 'ENOENT' || (follow && error === 'ENOTDIR');
    if (missing && style === 'sync' && throwIfNoEntry === false) return undefined;
    throw systemError(error, [syscall, path.given]);
  };
}

export const stat = statOperation('stat', true);
export const lstat = statOperation('lstat', false);

export function* statfs(_: Style, given: unknown, options?: unknown): Procedure<object> {
  const path = toPath(given);
  yield* system({ op: 'access', path: path.absolute, mode: 0 }, 'statfs', path.given);
  return fileSystemStats((options as Options | undefined)?.bigint);
}

export function* access(_: Style, given: unknown, mode?: unknown): Procedure<void> {
  const path = toPath(given);
  yield* system({ op: 'access', path: path.absolute, mode: integer(mode ?? 0, 'mode', 0, 7) }, 'access', path.given);
}

export function* exists(_: Style, given: unknown): Procedure<boolean> {
  let path: string;
  try {
    path = toPath(given).absolute;
  } catch {
    return false;
  }
  return (yield* attempt({ op: 'access', path, mode: 0 })).error === undefined;
}

type Setter = (target: FileTarget, blame: Blame, first: unknown, second: unknown) => Procedure<unknown>;

/** The three forms of a call that sets fields of an inode: on a path, on a symlink itself, and on a descriptor. */
function setters(syscall: string, set: Setter): [path: Operation, link: Operation, descriptor: Operation] {
  const onPath = (name: string, follow: boolean): Operation =>
    function* (_, given, first, second) {
      const path = toPath(given);
      yield* set({ path: path.absolute, follow }, [name, path.given], first, second);
    };
  const onDescriptor: Operation = function* (_, fd, first, second) {
    yield* set({ ...toFile(fd) }, [`f${syscall}`], first, second);
  };
  return [onPath(syscall, true), onPath(`l${syscall}`, false), onDescriptor];
}

const toId = (value: unknown, name: string): number => integer(value, name, -1, 2 ** 32 - 1);

export const [chmod, lchmod, fchmod] = setters('chmod', (target, blame, mode) =>
  system({ op: 'chmod', ...target, mode: toMode(mode) }, ...blame),
);

export const [chown, lchown, fchown] = setters('chown', (target, blame, uid, gid) =>
  system({ op: 'chown', ...target, uid: toId(uid, 'uid'), gid: toId(gid, 'gid') }, ...blame),
);

export const [utimes, lutimes, futimes] = setters('utime', (target, blame, atime, mtime) =>
  system({ op: 'utimes', ...target, atimeMs: toTime(atime), mtimeMs: toTime(mtime) }, ...blame),
);

export function* unlink(_: Style, given: unknown): Procedure<void> {
  const path = toPath(given);
  yield* system({ op: 'unlink', path: path.absolute }, 'unlink', path.given);
}

export function* rename(_: Style, oldPath: unknown, newPath?: unknown): Procedure<void> {
  const [from, to] = [toPath(oldPath, 'oldPath'), toPath(newPath, 'newPath')];
  yield* system({ op: 'rename', path: from.absolute, to: to.absolute }, 'rename', from.given, to.given);
}

export function* link(_: Style, existingPath: unknown, newPath?: unknown): Procedure<void> {
  const [from, to] = [toPath(existingPath, 'existingPath'), toPath(newPath, 'newPath')];
  yield* system({ op: 'link', path: from.absolute, to: to.absolute }, 'link', from.given, to.given);
}

export function* symlink(_: Style, givenTarget: unknown, given?: unknown): Procedure<void> {
  const [target, path] = [pathText(givenTarget, 'target'), toPath(given)];
  yield* system({ op: 'symlink', path: path.absolute, target }, 'symlink', target, path.given);
}

function nameOperation(op: 'readlink' | 'realpath'): Operation<string | Buffer> {
  return function* (_, given, givenOptions) {
    const options = toOptions(givenOptions);
    const path = toPath(given);
    return encodeName(yield* system({ op, path: path.absolute }, op, path.given), options);
  };
}

export const readlink = nameOperation('readlink');
export const nativeRealpath = nameOperation('realpath');

export function* copyFile(_: Style, src: unknown, dest?: unknown, mode?: unknown): Procedure<void> {
  const [from, to] = [toPath(src, 'src'), toPath(dest, 'dest')];
  const exclusive = (integer(mode ?? 0, 'mode', 0, 7) & constants.COPYFILE_EXCL) !== 0;
  const blame: Blame = ['copyfile', from.given, to.given];
  const paths = { path: from.absolute, to: to.absolute };
  const fd = privateName();
  yield* system({ op: 'beginCopy', ...paths, exclusive, as: fd }, ...blame);
  if (yield* system({ op: 'endCopy', ...paths, fd }, ...blame)) return;
  // A copy that fails half way takes the destination with it.
  yield { op: 'unlink', path: to.absolute };
  throw systemError('EISDIR', blame);
}
