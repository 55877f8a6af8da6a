import { invalidType, invalidValue } from '../core/errors.ts';
import { host, onReset } from '../core/link.ts';
import { delimiter, dirname, extname, isAbsolute, join, resolve } from '../core/paths.ts';
import { addonExports } from './addon.ts';
import { isBuiltin, loadBuiltin } from './builtins.ts';
import { loadFailure } from './failures.ts';
import { resolveRequire, type Source, sourceAt, sourceToLoad } from './library.ts';
import { EXTENSIONS, isPath, packageFolders, type RequireScope } from './resolver.ts';
import { compile, noteBuiltin, type Unit } from './units.ts';

// Programs hook loading through Module's underscored members, so loading goes through them as it does in Node.

type Extension = (module: Module, filename: string) => void;
type Wrapper = (exports: unknown, require: unknown, module: Module, filename: string, folder: string) => unknown;

export interface Require {
  (specifier: string): unknown;
  resolve: ((specifier: string, options?: { paths?: string[] }) => string) & { paths?: unknown };
  main: Module | undefined;
  extensions: Record<string, Extension>;
  cache: Record<string, Module | undefined>;
}

/** Set by the ES module loader, which depends on this one. */
export const interop = {} as { requireModule(unit: Unit): unknown };

let main: Module | undefined;
/** The source that `_compile` is about to be given the text of. */
let pending: Source | undefined;

const DEFAULT_EXTENSIONS: Record<string, Extension> = {
  '.js'(module, filename) {
    pending = sourceAt(filename);
    module._compile(pending.text, filename);
  },
  '.json'(module, filename) {
    module.exports = sourceAt(filename).json();
  },
  '.node'(module, filename) {
    module.exports = addonExports(filename);
  },
};

export class Module {
  static _cache: Record<string, Module | undefined> = Object.create(null);
  static _extensions: Record<string, Extension> = { ...DEFAULT_EXTENSIONS };

  id: string;
  path: string;
  exports: unknown = {};
  filename: string | null = null;
  loaded = false;
  children: Module[] = [];
  paths: string[] = [];
  #parent: Module | null | undefined;

  constructor(id = '', parent?: Module | null) {
    this.id = id;
    this.path = dirname(id);
    this.#parent = parent;
    parent?.children?.push(this);
  }

  get parent(): Module | null | undefined {
    return this.#parent;
  }

  set parent(parent: Module | null | undefined) {
    this.#parent = parent;
  }

  static _nodeModulePaths(folder: string): string[] {
    return packageFolders(resolve(folder));
  }

  static _resolveFilename(
    request: string,
    parent?: Module | null,
    _isMain?: boolean,
    options?: { paths?: string[] },
  ): string {
    if (isBuiltin(request)) return request;
    const from = sourceAt(parent?.filename ?? join(host.program.cwd, '[eval]'));
    const scopes = options?.paths?.map((folder) => ({
      from: resolve(host.program.cwd, folder, '[resolve]'),
      folders: packageFolders(resolve(host.program.cwd, folder)),
    })) ?? [customScope(from, parent)];
    for (const scope of scopes) {
      const found = resolveRequire(request, from, scope);
      if (found !== undefined) return found;
    }
    const global = isPath(request)
      ? undefined
      : host.services.variable('NODE_PATH')?.split(delimiter).filter(isAbsolute);
    const found = global && resolveRequire(request, from, { folders: global });
    if (found) return found;
    throw notFound(request, parent);
  }

  static _load(request: string, parent?: Module | null, isMain = false): unknown {
    const filename = request.startsWith('node:') ? request : Module._resolveFilename(request, parent, isMain);
    if (filename.startsWith('node:') || isBuiltin(filename)) return requireBuiltin(filename);
    const cached = Module._cache[filename];
    if (cached) {
      if (parent?.children && !parent.children.includes(cached)) parent.children.push(cached);
      return cached.exports;
    }
    const module = new Module(filename, parent);
    if (isMain) setMain(module).id = '.';
    Module._cache[filename] = module;
    try {
      module.load(filename);
    } finally {
      if (!module.loaded) {
        delete Module._cache[filename];
        if (parent?.children) parent.children = parent.children.filter((child) => child !== module);
      }
    }
    return module.exports;
  }

  load(filename: string): void {
    this.filename = filename;
    this.paths = sourceToLoad(filename).folders.slice();
    (Module._extensions[extname(filename)] ?? Module._extensions['.js'])(this, filename);
    this.loaded = true;
  }

  require(id: string): unknown {
    if (typeof id !== 'string') throw invalidType('id', 'of type string', id);
    if (id === '') throw invalidValue('id', id, 'must be a non-empty string');
    return Module._load(id, this, false);
  }

  _compile(text: string, filename: string): unknown {
    const known = pending?.path === filename && pending.text === text ? pending : undefined;
    pending = undefined;
    const unit = known?.unit ?? compile({ file: filename, text, format: 'ambiguous' });
    if (!unit.compiled.shape) return runCommonJs(unit, this, filename, known?.folder ?? dirname(filename));
    this.exports = interop.requireModule(unit);
    return undefined;
  }
}

export function runCommonJs(unit: Unit, module: Module, filename: string, folder: string): unknown {
  return unit.factory<Wrapper>().call(module.exports, module.exports, makeRequire(module), module, filename, folder);
}

export function setMain(module: Module): Module {
  main = module;
  return module;
}

export const mainModule = (): Module | undefined => main;

/** How the program has changed where `parent` looks, if it has. */
function customScope(from: Source, parent: Module | null | undefined): Partial<RequireScope> | undefined {
  const extensions = Object.keys(Module._extensions);
  const folders = parent?.paths ?? from.folders;
  const usual = folders.length === from.folders.length && folders.every((folder, at) => folder === from.folders[at]);
  return usual && extensions.length === EXTENSIONS.length ? undefined : { folders, extensions };
}

function notFound(request: string, parent: Module | null | undefined): Error {
  const requireStack: string[] = [];
  for (let module = parent; module; module = module.parent) requireStack.push(module.filename ?? module.id);
  const trail = requireStack.length > 0 ? `\nRequire stack:\n- ${requireStack.join('\n- ')}` : '';
  return Object.assign(loadFailure('MODULE_NOT_FOUND', `Cannot find module '${request}'${trail}`), { requireStack });
}

export function builtinNamed(specifier: string): unknown {
  if (!isBuiltin(specifier)) throw loadFailure('ERR_UNKNOWN_BUILTIN_MODULE', `No such built-in module: ${specifier}`);
  return loadBuiltin(specifier.startsWith('node:') ? specifier.slice('node:'.length) : specifier);
}

function requireBuiltin(specifier: string): unknown {
  noteBuiltin(specifier);
  return builtinNamed(specifier);
}

/** A module that was not loaded from a file, but resolves as if it were at `filename`. */
export function standInModule(filename: string): Module {
  const module = new Module(filename);
  module.filename = filename;
  module.paths = sourceAt(filename).folders.slice();
  return module;
}

export function makeRequire(module: Module): Require {
  const require = ((id: string) => module.require(id)) as Require;
  require.resolve = (request, options) => {
    if (typeof request !== 'string') throw invalidType('request', 'of type string', request);
    return Module._resolveFilename(request, module, false, options);
  };
  require.resolve.paths = (request: string) => {
    if (isBuiltin(request)) return null;
    return isPath(request) ? [module.path] : module.paths.slice();
  };
  require.main = main;
  require.extensions = Module._extensions;
  require.cache = Module._cache;
  return require;
}

onReset(() => {
  main = undefined;
  pending = undefined;
  Module._cache = Object.create(null);
  Module._extensions = { ...DEFAULT_EXTENSIONS };
});
