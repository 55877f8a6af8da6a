import real from 'node:module';
import { invalidValue } from '../core/errors.ts';
import { refuse } from '../core/link.ts';
import { fileURLToPath, isAbsolute, join } from '../core/paths.ts';
import { builtinNames, isBuiltin } from './builtins.ts';
import { Module, makeRequire, type Require, standInModule } from './commonjs.ts';
import { refreshImports } from './linking.ts';
import { afterPatching } from './units.ts';

function createRequire(from: string | URL): Require {
  const isUrl = from instanceof URL || (typeof from === 'string' && from.startsWith('file:'));
  const path = isUrl ? fileURLToPath(from) : from;
  if (typeof path !== 'string' || !isAbsolute(path)) {
    throw invalidValue('filename', from, 'must be a file URL object, file URL string, or absolute path string');
  }
  return makeRequire(standInModule(/[\\/]$/.test(path) ? join(path, 'noop.js') : path));
}

const wrapper = ['(function (exports, require, module, __filename, __dirname) { ', '\n});'];

Object.assign(Module, {
  Module,
  builtinModules: builtinNames,
  createRequire,
  isBuiltin: (name: string) => isBuiltin(name),
  globalPaths: [],
  wrapper,
  wrap: (script: string) => wrapper[0] + script + wrapper[1],
  findSourceMap: () => undefined,
  enableCompileCache: () => ({ status: 3 }),
  getCompileCacheDir: () => undefined,
  flushCompileCache: () => {},
  register: () => refuse('module.register'),
  registerHooks: () => refuse('module.registerHooks'),
  runMain: () => refuse('module.runMain'),
  syncBuiltinESMExports: refreshImports,
});

// Stack traces always show the program's own source, so there is nothing to turn on.
if ('setSourceMapsSupport' in real) {
  Object.assign(Module, {
    getSourceMapsSupport: () => ({ enabled: false, nodeModules: false, generatedCode: false }),
    setSourceMapsSupport: () => {},
  });
}

const originals = [Module, Module.prototype].map((owner) => [owner, Object.getOwnPropertyDescriptors(owner)] as const);
const PER_RUN = ['_cache', '_extensions'];

/** Undoes what a program did to Module, which it can also reach as `module.constructor`. */
function restoreModule(): void {
  for (const [owner, descriptors] of originals) {
    for (const key of Reflect.ownKeys(owner)) if (!Object.hasOwn(descriptors, key)) Reflect.deleteProperty(owner, key);
    for (const [key, descriptor] of Object.entries(descriptors)) {
      if (!PER_RUN.includes(key)) Reflect.defineProperty(owner, key, descriptor);
    }
  }
}

afterPatching(restoreModule);

/** `node:module`. */
export function createModuleBuiltin(): object {
  return Module;
}
