import type { Dirent } from 'node:fs';
import { invalidType } from '../../../guest/core/errors.ts';
import { pathRules as path } from '../../../guest/core/paths.ts';
import type { FileType } from '../calls.ts';
import { pathText, toObject } from './arguments.ts';
import { fromCwd, typeOf } from './directories.ts';
import { attempt, type Procedure, type Style } from './procedure.ts';
import { toDirent } from './stats.ts';

// `fs.glob`, on versions of Node that have it. The walk is ours, and the matching of each name is Node's.

const MAGIC = /[*?[(]/;

/** `a{b,c}` as `ab` and `ac`. Ranges are left to the matcher. */
function alternatives(pattern: string): string[] {
  const group = /\{([^{}]*,[^{}]*)\}/.exec(pattern);
  if (!group) return [pattern];
  const [before, after] = [pattern.slice(0, group.index), pattern.slice(group.index + group[0].length)];
  return group[1].split(',').flatMap((choice) => alternatives(before + choice + after));
}

interface Search {
  readonly root: string;
  readonly found: Map<string, FileType>;
  excludes(name: string, type: FileType): boolean;
}

function* match(search: Search, at: string, type: FileType, segments: readonly string[]): Procedure<void> {
  const [segment, ...rest] = segments;
  if (segment === undefined || segment === '') {
    if (segment === undefined || type === 'directory') search.found.set(at, type);
    return;
  }
  if (!MAGIC.test(segment) && !segment.includes('{')) {
    const next = path.join(at, segment);
    const { value } = yield* typeOf(path.resolve(search.root, next), false);
    if (value !== undefined && !search.excludes(next, value)) yield* match(search, next, value, rest);
    return;
  }
  const { value: listing } = yield* attempt({ op: 'readdir', path: path.resolve(search.root, at), types: true });
  if (listing === undefined) return;
  if (segment === '**') yield* match(search, at, type, rest);
  for (const [index, name] of listing.names.entries()) {
    const [next, kind] = [path.join(at, name), listing.types[index]];
    if (!path.matchesGlob(name, segment) || search.excludes(next, kind)) continue;
    if (segment !== '**') yield* match(search, next, kind, rest);
    else if (kind === 'directory') yield* match(search, next, kind, segments);
    else if (rest.length === 0) search.found.set(next, kind);
  }
}

export function* glob(_: Style, given: unknown, givenOptions?: unknown): Procedure<(string | Dirent)[]> {
  const { cwd, exclude, withFileTypes } = toObject(givenOptions);
  const patterns: unknown[] = Array.isArray(given) ? given : [given];
  const root = fromCwd(pathText(cwd ?? '.', 'options.cwd'));
  const present = (name: string, type: FileType): string | Dirent =>
    withFileTypes ? toDirent(path.basename(name), type, path.dirname(path.resolve(root, name))) : name;
  const excludes = (name: string, type: FileType): boolean => {
    if (typeof exclude === 'function') return exclude(present(name, type));
    return Array.isArray(exclude) && exclude.some((pattern) => path.matchesGlob(name, pattern));
  };
  const search: Search = { root, found: new Map(), excludes };
  for (const pattern of patterns) {
    if (typeof pattern !== 'string') throw invalidType('patterns', 'of type string', pattern);
    for (const choice of alternatives(pattern)) {
      const start = path.parse(choice).root;
      yield* match(search, start || '.', 'directory', choice.slice(start.length).split(/[\\/]+/));
    }
  }
  return [...search.found].map(([name, type]) => present(name, type));
}
