import type * as Fs from 'node:fs';
import { builtinModules, isBuiltin as isRealBuiltin } from 'node:module';
import { perRun } from '../core/per-run.ts';
import type { Factories } from '../core/resource.ts';

// The built-in modules. Those that stand in for Node's are made by the layers above the loader, and the host lists them.

const factories = new Map<string, () => unknown>();
/** The names among them that Node does not have, such as `heddle`. */
const extraNames = new Set<string>();
const loaded = perRun(() => new Map<string, unknown>());

/** Gives one of Node's modules as a program may have it, from the factory that stands in for it if there is one. */
type Vetting = (name: string, make: (() => unknown) | undefined) => unknown;

let vet: Vetting;

export function defineVetting(vetting: Vetting): void {
  vet = vetting;
}

/** A host can load these and a program cannot: Node's internals, and what the desktop app's Node adds. */
const isHostsOwn = (specifier: string): boolean =>
  ['electron', 'internal/', 'node:internal/'].some((start) => specifier.startsWith(start)) ||
  specifier.includes('original-fs');

export const builtinNames: readonly string[] = Object.freeze(builtinModules.filter((name) => !isHostsOwn(name)));

/** Called before any program runs. */
export function defineBuiltins(modules: Factories): void {
  for (const [name, factory] of Object.entries(modules)) {
    factories.set(name, factory);
    if (!isRealBuiltin(`node:${name}`)) extraNames.add(name);
  }
}

export function isBuiltin(specifier: string): boolean {
  return (isRealBuiltin(specifier) && !isHostsOwn(specifier)) || extraNames.has(specifier.replace(/^node:/, ''));
}

/** This run's copy of a built-in module, named with or without `node:`. */
export function loadBuiltin(specifier: string): unknown {
  const name = specifier.startsWith('node:') ? specifier.slice(5) : specifier;
  let module = loaded().get(name);
  if (module === undefined) {
    module = extraNames.has(name) ? factories.get(name)?.() : vet(name, factories.get(name));
    loaded().set(name, module);
  }
  return module;
}

/** The `fs` that the program sees. */
export const programFs = (): typeof Fs => loadBuiltin('fs') as typeof Fs;
