import { readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, posix, resolve, win32 } from 'node:path';
import { sha256 } from '../../../replay/format.ts';
import type { ReplayPackage } from '../../../replay/package.ts';
import type { Fingerprint } from './format.ts';

// A file's name in a library says nothing of where the program is: it is the path from the entry's folder, or from
// the first `node_modules`.

const CODE = /\.[cm]?[jt]sx?$/;
const PACKAGES = 'node_modules/';

/** A checkout may have either line ending, and neither moves a site. */
function digestOf(latin1: string): string {
  return sha256(Buffer.from(latin1.replaceAll('\r\n', '\n'), 'latin1'));
}

/** Names the files of a package's program, which may come from another kind of system. */
export function namerOf({ program }: ReplayPackage): (file: string) => string {
  const paths = program.platform === 'win32' ? win32 : posix;
  return (file) => {
    const name = paths.relative(paths.dirname(program.file), file).replaceAll(paths.sep, '/');
    return name.replace(/^(\.\.\/)+(?=node_modules\/)/, '');
  };
}

/** The code that a package's program loaded. */
export function fingerprintOf(pkg: ReplayPackage): Fingerprint {
  const nameOf = namerOf(pkg);
  const withSites = new Set(pkg.runs.flatMap((run) => Object.values(run.sites).map((site) => site.file)));
  const files = Object.entries(pkg.inputs.files)
    .filter(([path]) => CODE.test(path) || path === pkg.program.file || withSites.has(path))
    .map(([path, bytes]) => ({ name: nameOf(path), sha256: digestOf(bytes) }))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  const entry = nameOf(pkg.program.file);
  return { hash: sha256(Buffer.from(JSON.stringify([entry, files]))).slice(0, 32), entry, files };
}

function candidatesFor(name: string, folder: string): string[] {
  const above = name.startsWith(PACKAGES) && dirname(folder) !== folder ? candidatesFor(name, dirname(folder)) : [];
  return [resolve(folder, name), ...above];
}

function hasDigest(path: string, digest: string): boolean {
  try {
    return statSync(path).isFile() && digestOf(readFileSync(path, 'latin1')) === digest;
  } catch {
    return false;
  }
}

export type Located = { readonly paths: ReadonlyMap<string, string> } | { readonly differs: string };

/** Where a known program's files are, if `entryFile` is that program; otherwise, the first of them that differs. */
export function locate(fingerprint: Fingerprint, entryFile: string): Located {
  const paths = new Map<string, string>();
  const entryFirst = fingerprint.files.toSorted(
    (a, b) => Number(b.name === fingerprint.entry) - Number(a.name === fingerprint.entry),
  );
  for (const { name, sha256: digest } of entryFirst) {
    const candidates = name === fingerprint.entry ? [entryFile] : candidatesFor(name, dirname(entryFile));
    const path = candidates.find((candidate) => hasDigest(candidate, digest));
    if (path === undefined) return { differs: name };
    paths.set(name, realpathSync(path));
  }
  return { paths };
}
