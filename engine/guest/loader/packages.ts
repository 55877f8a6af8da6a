import { basename, dirname, join, pathToFileURL } from '../core/paths.ts';
import { codeOf, loadFailure } from './failures.ts';
import type { Files } from './files.ts';

/** The fields of a package.json that loading depends on. */
export interface Manifest {
  readonly path: string;
  readonly name?: unknown;
  readonly type?: unknown;
  readonly main?: unknown;
  readonly exports?: unknown;
  readonly imports?: unknown;
}

export class Manifests {
  readonly #byFolder = new Map<string, Manifest | undefined>();

  constructor(private readonly files: Files) {}

  in(folder: string): Manifest | undefined {
    if (!this.#byFolder.has(folder)) this.#byFolder.set(folder, this.#read(join(folder, 'package.json')));
    return this.#byFolder.get(folder);
  }

  /** The manifest of the package that the files of `folder` belong to. */
  around(folder: string): Manifest | undefined {
    if (basename(folder) === 'node_modules') return undefined;
    return this.in(folder) ?? (dirname(folder) === folder ? undefined : this.around(dirname(folder)));
  }

  #read(path: string): Manifest | undefined {
    const text = this.files.text(path);
    if (text === undefined) return undefined;
    try {
      return { ...JSON.parse(text), path };
    } catch (error) {
      throw loadFailure('ERR_INVALID_PACKAGE_CONFIG', `Invalid package config ${path}. ${(error as Error).message}`);
    }
  }
}

/** One look-up in `exports` or `imports`. */
export interface Lookup {
  readonly manifest: Manifest;
  readonly conditions: ReadonlySet<string>;
  /** The importer, for messages. */
  readonly from: string | undefined;
  /** Resolves a target that names another package, which only `imports` may have. */
  readonly bare?: (specifier: string) => string;
}

const FORBIDDEN_SEGMENT = /(^|[\\/])(\.\.?|node_modules)([\\/]|$)/i;

const importedFrom = ({ from }: Lookup): string => (from ? ` imported from ${from}` : '');

function invalidTarget(lookup: Lookup, key: string, target: unknown): Error {
  const field = lookup.bare ? 'imports' : 'exports';
  const place = `defined for '${key}' in the package config ${lookup.manifest.path}${importedFrom(lookup)}`;
  return loadFailure('ERR_INVALID_PACKAGE_TARGET', `Invalid "${field}" target ${JSON.stringify(target)} ${place}`);
}

/** Null is a target that forbids, and undefined one whose conditions do not match. */
function resolveTarget(lookup: Lookup, key: string, target: unknown, star?: string): string | null | undefined {
  if (target === null) return null;
  if (typeof target === 'string') return resolveString(lookup, key, target, star);
  if (Array.isArray(target)) {
    let last: unknown = target.length === 0 ? null : undefined;
    for (const option of target) {
      try {
        const url = resolveTarget(lookup, key, option, star);
        if (url) return url;
        if (url === null) last = null;
      } catch (error) {
        if (codeOf(error) !== 'ERR_INVALID_PACKAGE_TARGET') throw error;
        last = error;
      }
    }
    if (last) throw last;
    return last as null | undefined;
  }
  if (typeof target !== 'object') throw invalidTarget(lookup, key, target);
  for (const [condition, nested] of Object.entries(target)) {
    if (condition !== 'default' && !lookup.conditions.has(condition)) continue;
    const url = resolveTarget(lookup, key, nested, star);
    if (url !== undefined) return url;
  }
  return undefined;
}

function resolveString(lookup: Lookup, key: string, target: string, star: string | undefined): string {
  const filled = star === undefined ? target : target.replaceAll('*', () => star);
  if (!target.startsWith('./')) {
    if (!lookup.bare || /^(\.\.)?\//.test(target) || URL.canParse(target)) throw invalidTarget(lookup, key, target);
    return lookup.bare(filled);
  }
  if (FORBIDDEN_SEGMENT.test(target.slice(2))) throw invalidTarget(lookup, key, target);
  if (star !== undefined && FORBIDDEN_SEGMENT.test(star)) {
    const message = `Invalid module "${key.replace('*', star)}" request is not a valid match in pattern "${key}"`;
    throw loadFailure('ERR_INVALID_MODULE_SPECIFIER', message + importedFrom(lookup), TypeError);
  }
  return new URL(filled, pathToFileURL(lookup.manifest.path)).href;
}

/** The key that fits `name` best, and what its `*` stands for. */
export function matchKey(keys: readonly string[], name: string): { key: string; star?: string } | undefined {
  if (keys.includes(name) && !name.includes('*')) return { key: name };
  const fitting = keys.filter((key) => {
    const [head, tail, more] = key.split('*');
    const isPattern = tail !== undefined && more === undefined;
    return isPattern && name.length >= key.length && name.startsWith(head) && name.endsWith(tail);
  });
  const [key] = fitting.sort((a, b) => b.indexOf('*') - a.indexOf('*') || b.length - a.length);
  if (key === undefined) return undefined;
  const start = key.indexOf('*');
  return { key, star: name.slice(start, name.length - (key.length - start - 1)) };
}

function resolveIn(lookup: Lookup, map: Record<string, unknown>, name: string): string | null | undefined {
  const match = matchKey(Object.keys(map), name);
  return match && resolveTarget(lookup, match.key, map[match.key], match.star);
}

/** The URL that a package exports as `subpath`, which is `.` or starts with `./`. */
export function resolveExport(lookup: Lookup, subpath: string): string {
  const { exports, path } = lookup.manifest;
  const isMap = typeof exports === 'object' && Object.keys(exports ?? {}).some((key) => key.startsWith('.'));
  const url = resolveIn(lookup, isMap ? (exports as Record<string, unknown>) : { '.': exports }, subpath);
  if (url) return url;
  const problem =
    subpath === '.' ? 'No "exports" main defined' : `Package subpath '${subpath}' is not defined by "exports"`;
  throw loadFailure('ERR_PACKAGE_PATH_NOT_EXPORTED', `${problem} in ${path}${importedFrom(lookup)}`);
}

/** The URL that `#name` stands for inside a package. */
export function resolvePrivate(lookup: Lookup, name: string): string {
  const { imports, path } = lookup.manifest;
  const url = resolveIn(lookup, (imports ?? {}) as Record<string, unknown>, name);
  if (url) return url;
  const message = `Package import specifier "${name}" is not defined in package ${path}${importedFrom(lookup)}`;
  throw loadFailure('ERR_PACKAGE_IMPORT_NOT_DEFINED', message, TypeError);
}
