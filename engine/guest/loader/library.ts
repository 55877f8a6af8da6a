import type { Format } from '../../protocol/module.ts';
import { hooks } from '../core/hooks.ts';
import { current } from '../core/link.ts';
import { dirname, extname, fileURLToPath } from '../core/paths.ts';
import { changed } from './changes.ts';
import { isNotFound, loadFailure } from './failures.ts';
import { currentFiles, startingFiles } from './files.ts';
import { EXTENSIONS, isPath, isTypeScript, packageFolders, type RequireScope, Resolver } from './resolver.ts';
import { compile, parseJson, type Unit } from './units.ts';

// What is found in the starting files is found again in every run, so it is kept. Only when they have nothing, or this
// thread has changed the file, does loading look at the current files, and nothing of that is kept.

/** A file that can be loaded, with what has been worked out about it. */
export class Source {
  /** Resolutions of the specifiers that it has asked for. */
  readonly imported = new Map<string, string>();
  readonly required = new Map<string, string>();
  #text: string | undefined;
  #unit: Unit | undefined;
  #folders: string[] | undefined;
  readonly folder: string;
  readonly extension: string;

  constructor(
    readonly path: string,
    private readonly resolver: Resolver,
  ) {
    this.folder = dirname(path);
    this.extension = extname(path);
  }

  get folders(): readonly string[] {
    this.#folders ??= packageFolders(this.folder);
    return this.#folders;
  }

  get text(): string {
    this.#text ??= this.resolver.files.text(this.path);
    if (this.#text === undefined) throw loadFailure('MODULE_NOT_FOUND', `Cannot read module '${this.path}'`);
    return this.#text;
  }

  get unit(): Unit {
    if (this.#unit) return this.#unit;
    const typescript = isTypeScript(this.path) ? this.resolver.configs.settings(this.folder) : undefined;
    this.#unit = this.#parsed(() => compile({ file: this.path, text: this.text, format: this.#format(), typescript }));
    return this.#unit;
  }

  json(): unknown {
    return this.#parsed(() => parseJson(this.path, this.text));
  }

  /** A file that the program wrote badly, or has only half written, is the program's bug and not a load error. */
  #parsed<Result>(parse: () => Result): Result {
    try {
      return parse();
    } catch (error) {
      throw error instanceof SyntaxError && this.resolver.files === currentFiles
        ? new SyntaxError(error.message)
        : error;
    }
  }

  /** TypeScript that will be compiled to CommonJS is written with `import` all the same. */
  #format(): Format {
    if (this.extension === '.mjs' || this.extension === '.mts') return 'module';
    if (this.extension === '.cjs') return 'commonjs';
    const type = this.extension === '.cts' ? undefined : this.resolver.manifests.around(this.folder)?.type;
    if (type === 'module') return 'module';
    return type === 'commonjs' && !isTypeScript(this.path) ? 'commonjs' : 'ambiguous';
  }
}

/** What has been found under one set of `--conditions`. */
interface SourceCache {
  readonly conditions: readonly string[];
  readonly resolver: Resolver;
  readonly sources: Map<string, Source>;
}

const caches = new Map<string, SourceCache>();
const paths = new Map<string, string>();
let cache = cacheFor([]);

function cacheFor(conditions: readonly string[]): SourceCache {
  const key = conditions.join();
  const found = caches.get(key) ?? {
    conditions,
    resolver: new Resolver(startingFiles, conditions),
    sources: new Map(),
  };
  caches.set(key, found);
  return found;
}

/** Sets this run's `--conditions`. */
export function setConditions(conditions: readonly string[]): void {
  cache = cacheFor(conditions);
}

const freshResolver = (): Resolver => new Resolver(currentFiles, cache.conditions);

export function sourceAt(path: string): Source {
  if (changed.size > 0 && changed.has(path)) return new Source(path, freshResolver());
  let source = cache.sources.get(path);
  if (!source) {
    source = new Source(path, cache.resolver);
    cache.sources.set(path, source);
  }
  return source;
}

/**
 * A source that is about to be loaded. Messages say which files have been rewritten, but shared memory can order two
 * threads without one, so a thread that has been using it looks at the program's own files.
 */
export function sourceToLoad(path: string): Source {
  const mayBeStale = hooks.sharing && current.requests > 0 && !changed.has(path) && !path.includes('node_modules');
  if (mayBeStale && currentFiles.text(path) !== startingFiles.text(path)) changed.add(path);
  return sourceAt(path);
}

export function pathOf(url: string): string {
  let path = paths.get(url);
  if (path === undefined) {
    path = fileURLToPath(url);
    paths.set(url, path);
  }
  return path;
}

export function locateImport(specifier: string, from: string): string {
  try {
    return cache.resolver.forImport(specifier, from);
  } catch {
    return cache.resolver.locate(specifier, from);
  }
}

export function resolveImport(specifier: string, from: Source): string {
  let url = from.imported.get(specifier);
  if (url !== undefined) return url;
  try {
    url = cache.resolver.forImport(specifier, from.path);
    from.imported.set(specifier, url);
  } catch (error) {
    if (!isNotFound(error) || !(isPath(specifier) || specifier.startsWith('file:'))) throw error;
    url = freshResolver().forImport(specifier, from.path);
    changed.add(pathOf(url));
  }
  return url;
}

/** `custom` is for a search that the program has changed, whose result is not kept. */
export function resolveRequire(specifier: string, from: Source, custom?: Partial<RequireScope>): string | undefined {
  let path = custom ? undefined : from.required.get(specifier);
  if (path !== undefined) return path;
  const scope = { from: from.path, folders: from.folders, extensions: EXTENSIONS, ...custom };
  path = cache.resolver.forRequire(specifier, scope);
  if (path !== undefined && !custom) from.required.set(specifier, path);
  if (path !== undefined || !isPath(specifier)) return path;
  path = freshResolver().forRequire(specifier, scope);
  if (path !== undefined) changed.add(path);
  return path;
}
