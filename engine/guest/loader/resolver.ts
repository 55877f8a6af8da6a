import {
  basename,
  dirname,
  extname,
  fileURLToPath,
  isAbsolute,
  join,
  pathToFileURL,
  resolve,
  sep,
} from '../core/paths.ts';
import { isBuiltin } from './builtins.ts';
import { loadFailure } from './failures.ts';
import type { Files } from './files.ts';
import { type Lookup, type Manifest, Manifests, resolveExport, resolvePrivate } from './packages.ts';
import { TsConfigs } from './tsconfig.ts';

export const EXTENSIONS: readonly string[] = ['.js', '.json', '.node'];
const WITH_TYPESCRIPT: readonly string[] = ['.ts', ...EXTENSIONS];

export const isTypeScript = (path: string): boolean => /\.[cm]?ts$/.test(path);
export const isPath = (specifier: string): boolean => /^\.\.?([\\/]|$)/.test(specifier) || isAbsolute(specifier);

/** The node_modules folders that are searched from `folder`, nearest first. */
export function packageFolders(folder: string): string[] {
  const own = basename(folder) === 'node_modules' ? [] : [join(folder, 'node_modules')];
  return dirname(folder) === folder ? own : [...own, ...packageFolders(dirname(folder))];
}

function splitPackage(specifier: string): { name: string; subpath: string } {
  const name = specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/');
  return { name, subpath: `.${specifier.slice(name.length)}` };
}

/** Where a `require` looks. */
export interface RequireScope {
  readonly from: string;
  readonly folders: readonly string[];
  readonly extensions: readonly string[];
}

/** Node's two resolution algorithms, and what TypeScript adds to them, over one set of files. */
export class Resolver {
  readonly manifests: Manifests;
  readonly configs: TsConfigs;
  readonly #forImport: ReadonlySet<string>;
  readonly #forRequire: ReadonlySet<string>;

  constructor(
    readonly files: Files,
    conditions: readonly string[],
  ) {
    const common = ['node', 'node-addons', 'module-sync', ...conditions];
    this.#forImport = new Set([...common, 'import']);
    this.#forRequire = new Set([...common, 'require']);
    this.manifests = new Manifests(files);
    this.configs = new TsConfigs(
      files,
      (specifier, folder) => {
        const bases = isPath(specifier) ? [folder] : packageFolders(folder);
        const names = bases.flatMap((base) =>
          ['', '.json', '/tsconfig.json'].map((end) => resolve(base, specifier + end)),
        );
        return names.find((name) => files.kind(name) === 'file');
      },
      (path, message) => loadFailure('ERR_INVALID_PACKAGE_CONFIG', `Invalid ${path}: ${message}`),
    );
  }

  /** The real path of the file that `require` finds, or the name of one of Node's modules. */
  forRequire(specifier: string, scope: RequireScope): string | undefined {
    const { from } = scope;
    const extensions = isTypeScript(from) ? ['.ts', ...scope.extensions] : [...scope.extensions, '.ts'];
    const isFolder = /(^|[\\/])\.{0,2}$/.test(specifier);
    if (isPath(specifier)) return this.#probe(resolve(dirname(from), specifier), extensions, isFolder);
    const mapped = this.#mapped(specifier, from);
    if (mapped) return mapped;
    const exported = this.#fromOwnPackage(specifier, from, this.#forRequire);
    if (exported) return this.#exact(exported);
    const { name, subpath } = splitPackage(specifier);
    for (const folder of scope.folders) {
      if (this.files.kind(folder) !== 'directory') continue;
      const manifest = this.manifests.in(join(folder, name));
      if (manifest?.exports != null) {
        return this.#exact(resolveExport({ manifest, conditions: this.#forRequire, from: undefined }, subpath));
      }
      const found = this.#probe(join(folder, specifier), extensions, isFolder);
      if (found) return found;
    }
    return undefined;
  }

  /** The URL that `import` asks for, whether or not there is a file there. `from` is a path or a `data:` URL. */
  locate(specifier: string, from: string): string {
    if (isBuiltin(specifier)) return specifier.startsWith('node:') ? specifier : `node:${specifier}`;
    if (URL.canParse(specifier)) return new URL(specifier).href;
    if (from.startsWith('data:')) {
      const message = `Failed to resolve module specifier "${specifier}" from "${from}"`;
      throw loadFailure('ERR_UNSUPPORTED_RESOLVE_REQUEST', message, TypeError);
    }
    if (/^(\.\.?(\/|$)|\/)/.test(specifier)) return new URL(specifier, pathToFileURL(from)).href;
    const mapped = this.#mapped(specifier, from);
    return mapped ? pathToFileURL(mapped).href : this.#fromPackage(specifier, from, this.#forImport);
  }

  /** The URL of the module that `import` finds. */
  forImport(specifier: string, from: string): string {
    const url = new URL(this.locate(specifier, from));
    if (url.protocol !== 'file:') return url.href;
    const path = fileURLToPath(url);
    const found = isTypeScript(from) ? this.#probe(path, WITH_TYPESCRIPT, false) : this.#file(path, []);
    if (found) return pathToFileURL(found).href + url.search + url.hash;
    if (this.files.kind(path) === 'directory') {
      const message = `Directory import '${path}' is not supported resolving ES modules imported from ${from}`;
      throw loadFailure('ERR_UNSUPPORTED_DIR_IMPORT', message);
    }
    const missing = loadFailure('ERR_MODULE_NOT_FOUND', `Cannot find module '${path}' imported from ${from}`);
    throw Object.assign(missing, { url: url.href });
  }

  #mapped(specifier: string, from: string): string | undefined {
    if (!isTypeScript(from) || from.includes(`${sep}node_modules${sep}`)) return undefined;
    for (const candidate of this.configs.candidates(specifier, dirname(from))) {
      const found = this.#probe(candidate, WITH_TYPESCRIPT, false);
      if (found) return found;
    }
    return undefined;
  }

  /** `#private` names, and a package's own name. */
  #fromOwnPackage(specifier: string, from: string, conditions: ReadonlySet<string>): string | undefined {
    const manifest = this.manifests.around(dirname(from));
    if (!manifest) return undefined;
    const lookup: Lookup = { manifest, conditions, from };
    if (specifier.startsWith('#') && (manifest.imports != null || conditions === this.#forImport)) {
      const bare = (target: string): string =>
        isBuiltin(target) ? this.locate(target, from) : this.#fromPackage(target, manifest.path, conditions);
      return resolvePrivate({ ...lookup, bare }, specifier);
    }
    const { name, subpath } = splitPackage(specifier);
    return manifest.exports != null && manifest.name === name ? resolveExport(lookup, subpath) : undefined;
  }

  #fromPackage(specifier: string, from: string, conditions: ReadonlySet<string>): string {
    const own = this.#fromOwnPackage(specifier, from, conditions);
    if (own) return own;
    const { name, subpath } = splitPackage(specifier);
    const folder = packageFolders(dirname(from))
      .map((parent) => join(parent, name))
      .find((candidate) => this.files.kind(candidate) === 'directory');
    const manifest = folder === undefined ? undefined : this.manifests.in(folder);
    if (manifest?.exports != null) return resolveExport({ manifest, conditions, from }, subpath);
    if (folder !== undefined && subpath !== '.') return new URL(subpath, pathToFileURL(folder + sep)).href;
    const main = folder === undefined ? undefined : this.#folder(folder, EXTENSIONS, manifest);
    if (main) return pathToFileURL(main).href;
    throw loadFailure('ERR_MODULE_NOT_FOUND', `Cannot find package '${name}' imported from ${from}`);
  }

  #exact(url: string): string {
    if (url.startsWith('node:')) return url;
    const path = fileURLToPath(url);
    const found = this.#file(path, []);
    if (found) return found;
    throw loadFailure('MODULE_NOT_FOUND', `Cannot find module '${path}'`);
  }

  #probe(path: string, extensions: readonly string[], isFolder: boolean): string | undefined {
    const file = isFolder ? undefined : this.#file(path, extensions);
    if (file || this.files.kind(path) !== 'directory') return file;
    return this.#folder(path, extensions, this.manifests.in(path));
  }

  /** TypeScript names a source file by what it will be compiled to. */
  #file(path: string, extensions: readonly string[]): string | undefined {
    const sources = /^\.[cm]?js$/.test(extname(path)) ? [`${path.slice(0, -2)}ts`] : [];
    const names = [path, ...extensions.map((extension) => path + extension), ...sources];
    const found = names.find((name) => this.files.kind(name) === 'file');
    return found && this.files.real(found);
  }

  #folder(folder: string, extensions: readonly string[], manifest: Manifest | undefined): string | undefined {
    const index = (parent: string): string | undefined => this.#file(join(parent, 'index'), extensions);
    const main = typeof manifest?.main === 'string' && manifest.main ? resolve(folder, manifest.main) : undefined;
    return (main && (this.#file(main, extensions) ?? index(main))) ?? index(folder);
  }
}
