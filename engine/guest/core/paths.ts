import native, { type PlatformPath, posix, win32 } from 'node:path';
import url from 'node:url';
import { foldCase } from '../../protocol/disk.ts';
import type { Program } from '../../protocol/program.ts';

// A package may come from another platform, so the guest takes these from here, and never from `node:path` or
// `node:url`. They follow this machine until the host has its program.

export let { basename, delimiter, dirname, extname, isAbsolute, join, parse, relative, resolve, sep } = native;
export let pathRules: PlatformPath = native;
export let { fileURLToPath, pathToFileURL } = url;

/** The same text for all spellings of one path. */
export let pathKey = (path: string): string => path;

/** Whether the program's paths follow other rules than this machine's. */
export const isForeign = (): boolean => pathRules !== native;

function adoptUrls(windows: boolean): void {
  const { fileURLToPath: toPath, pathToFileURL: toUrl } = url;
  fileURLToPath = (from, options) => toPath(from, { windows: options?.windows ?? windows });
  pathToFileURL = (path, options) => {
    const made = toUrl(path, { windows: options?.windows ?? windows });
    // Node gives a root a second slash unless it ends with this machine's separator.
    if (/^(\/[a-z]:)?\/\/$/i.test(made.pathname)) made.pathname = made.pathname.slice(0, -1);
    return made;
  };
}

/** On Windows, `path.posix` works from the working folder without its drive. */
function adoptPosixFolder(): void {
  const { resolve: resolvePosix } = posix;
  posix.resolve = function resolve(...paths) {
    const folder = win32.resolve().replaceAll('\\', '/');
    return resolvePosix(folder.slice(folder.indexOf('/')), ...paths);
  };
}

/** Called once, before the host runs anything. */
export function adoptPaths({ platform, ignoresCase }: Program): void {
  const windows = platform === 'win32';
  if (ignoresCase) pathKey = foldCase;
  pathRules = windows ? win32 : posix;
  if (!isForeign()) return;
  ({ basename, delimiter, dirname, extname, isAbsolute, join, parse, relative, resolve, sep } = pathRules);
  adoptUrls(windows);
  if (windows) adoptPosixFolder();
}
