import { isBuiltin as isRealBuiltin } from 'node:module';
import { perRun } from '../core/per-run.ts';
import type { Factories } from '../core/resource.ts';
import { realModule } from './real-modules.ts';

// The built-in modules. Those that stand in for Node's are made by the layers above the loader, and the host lists them.

const factories = new Map<string, () => unknown>();
/** The names among them that Node does not have, such as `heddle`. */
const extraNames = new Set<string>();
const loaded = perRun(() => new Map<string, unknown>());

/** Called before any program runs. A module of Node's that is not defined here is pure, and is used as it is. */
export function defineBuiltins(modules: Factories): void {
  for (const [name, factory] of Object.entries(modules)) {
    factories.set(name, factory);
    if (!isRealBuiltin(`node:${name}`)) extraNames.add(name);
  }
}

export function isBuiltin(specifier: string): boolean {
  return isRealBuiltin(specifier) || extraNames.has(specifier.replace(/^node:/, ''));
}

/** This run's copy of a built-in module, named with or without `node:`. */
export function loadBuiltin(specifier: string): unknown {
  const name = specifier.startsWith('node:') ? specifier.slice(5) : specifier;
  let module = loaded().get(name);
  if (module === undefined) {
    module = factories.get(name)?.() ?? realModule(name);
    loaded().set(name, module);
  }
  return module;
}
