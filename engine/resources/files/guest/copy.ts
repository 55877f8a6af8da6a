import { callable, coded, flag } from '../../../guest/core/errors.ts';
import { dirname, isAbsolute, join, resolve, sep } from '../../../guest/core/paths.ts';
import type { FileStatus } from '../calls.ts';
import { pathText, toObject, toPath } from './arguments.ts';
import { fromCwd, mkdir, readdir, typeOf } from './directories.ts';
import { checkError, systemError } from './errors.ts';
import { attempt, awaited, type Procedure, type Style } from './procedure.ts';
import { chmod, copyFile, readlink, symlink, unlink, utimes } from './simple.ts';

// `fs.cp`.

const SWITCHES = [
  'dereference',
  'errorOnExist',
  'force',
  'preserveTimestamps',
  'recursive',
  'verbatimSymlinks',
] as const;

type Settings = Readonly<Record<(typeof SWITCHES)[number], boolean>> & {
  readonly style: Style;
  readonly mode: unknown;
  readonly filter: ((source: string, destination: string) => unknown) | undefined;
};

const PROBLEMS = {
  ERR_FS_CP_EINVAL: ['Invalid src or dest', 'EINVAL'],
  ERR_FS_CP_DIR_TO_NON_DIR: ['Cannot overwrite non-directory with directory', 'EISDIR'],
  ERR_FS_CP_NON_DIR_TO_DIR: ['Cannot overwrite directory with non-directory', 'ENOTDIR'],
  ERR_FS_CP_EEXIST: ['Target already exists', 'EEXIST'],
  ERR_FS_CP_SYMLINK_TO_SUBDIRECTORY: ['Cannot overwrite symlink in subdirectory of self', 'EINVAL'],
  ERR_FS_EISDIR: ['Path is a directory', 'EISDIR'],
} as const;

function problem(code: keyof typeof PROBLEMS, detail: string, path: string): Error {
  const [title, cause] = PROBLEMS[code];
  return checkError(code, title, cause, detail, ['cp', path]);
}

function contains(outer: string, inner: string): boolean {
  return (fromCwd(inner) + sep).startsWith(join(fromCwd(outer), sep));
}

function* statusAt(path: string, { dereference }: Settings, required: boolean): Procedure<FileStatus | undefined> {
  const { value, error } = yield* attempt({ op: 'stat', path: toPath(path).absolute, follow: dereference });
  if (error === undefined || (error === 'ENOENT' && !required)) return value;
  throw systemError(error, [dereference ? 'stat' : 'lstat', path]);
}

function checkPair(from: string, source: FileStatus, to: string, target: FileStatus | undefined): void {
  const isDirectory = source.type === 'directory';
  if (target?.ino === source.ino) throw problem('ERR_FS_CP_EINVAL', 'src and dest cannot be the same', to);
  if (target && isDirectory && target.type !== 'directory') {
    throw problem('ERR_FS_CP_DIR_TO_NON_DIR', `cannot overwrite non-directory ${to} with directory ${from}`, to);
  }
  if (!isDirectory && target?.type === 'directory') {
    throw problem('ERR_FS_CP_NON_DIR_TO_DIR', `cannot overwrite directory ${to} with non-directory ${from}`, to);
  }
  if (isDirectory && contains(from, to)) {
    throw problem('ERR_FS_CP_EINVAL', `cannot copy ${from} to a subdirectory of self ${to}`, to);
  }
}

function* copyEntry(from: string, to: string, settings: Settings, isRoot: boolean): Procedure<void> {
  const { style, filter } = settings;
  if (filter && !(style === 'sync' ? filter(from, to) : yield* awaited(filter(from, to)))) return;
  const source = (yield* statusAt(from, settings, true)) as FileStatus;
  const target = yield* statusAt(to, settings, false);
  checkPair(from, source, to, target);
  if (isRoot && (yield* typeOf(dirname(to), true)).error) yield* mkdir(style, dirname(to), { recursive: true });
  if (source.type === 'symlink') return yield* copyLink(from, to, target, settings);
  if (source.type !== 'directory') return yield* copyContents(from, source, to, target, settings);
  if (!settings.recursive) throw problem('ERR_FS_EISDIR', `${from} is a directory (not copied)`, from);
  if (!target) yield* mkdir(style, to);
  const names = (yield* readdir(style, from)) as string[];
  for (const name of names) yield* copyEntry(join(from, name), join(to, name), settings, false);
  if (!target) yield* chmod(style, to, source.mode);
}

function* copyContents(
  from: string,
  source: FileStatus,
  to: string,
  target: FileStatus | undefined,
  { style, force, errorOnExist, preserveTimestamps, mode }: Settings,
): Procedure<void> {
  if (target && !force) {
    if (errorOnExist) throw problem('ERR_FS_CP_EEXIST', `${to} already exists`, to);
    return;
  }
  if (target) yield* unlink(style, to);
  yield* copyFile(style, from, to, mode);
  if (preserveTimestamps) yield* utimes(style, to, source.atimeMs / 1000, source.mtimeMs / 1000);
  yield* chmod(style, to, source.mode);
}

function* copyLink(from: string, to: string, target: FileStatus | undefined, settings: Settings): Procedure<void> {
  const { style, verbatimSymlinks } = settings;
  const text = (yield* readlink(style, from)) as string;
  const pointee = verbatimSymlinks || isAbsolute(text) ? text : resolve(fromCwd(dirname(from)), text);
  if (target?.type === 'symlink') {
    const old = resolve(fromCwd(dirname(to)), (yield* readlink(style, to)) as string);
    if (contains(pointee, old)) {
      throw problem('ERR_FS_CP_EINVAL', `cannot copy ${pointee} to a subdirectory of self ${old}`, to);
    }
    if (contains(old, pointee) && (yield* typeOf(from, true)).value === 'directory') {
      throw problem('ERR_FS_CP_SYMLINK_TO_SUBDIRECTORY', `cannot overwrite ${old} with ${pointee}`, to);
    }
    yield* unlink(style, to);
  }
  yield* symlink(style, pointee, to);
}

export function* cp(style: Style, src: unknown, dest?: unknown, given?: unknown): Procedure<void> {
  const options = toObject(given);
  const switches = SWITCHES.map((name) => [name, flag(options[name], `options.${name}`, name === 'force')]);
  const filter = options.filter === undefined ? undefined : callable(options.filter, 'options.filter');
  const settings: Settings = { ...Object.fromEntries(switches), style, mode: options.mode, filter };
  if (settings.dereference && settings.verbatimSymlinks) {
    const message = 'Option "dereference" cannot be used in combination with option "verbatimSymlinks"';
    throw coded(new TypeError(message), 'ERR_INCOMPATIBLE_OPTION_PAIR');
  }
  yield* copyEntry(pathText(src, 'src'), pathText(dest, 'dest'), settings, true);
}
