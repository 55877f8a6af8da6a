import { named } from '../core/errors.ts';
import { hidden } from '../core/hidden.ts';
import { host, refuse } from '../core/link.ts';
import { watchBuiltin } from '../core/pristine.ts';
import type { Factories } from '../core/resource.ts';
import { realModule } from '../loader/real-modules.ts';
import { isListed, KNOWN_GLOBALS, knownMembers, PURE_MODULES, UNCOMPARED_MODULES } from './known.ts';
import { type Exports, isRefusal, once } from './overlay.ts';

// Node's own version of something that Heddle does not know could read the real clock, and leaving it out would fail a
// correct program. So it has a stand-in, which can be imported, tested for and extended, and stops the run when called.

const { defineProperty, getOwnPropertyDescriptor, getOwnPropertyNames } = Object;

const isObject = (value: unknown): value is Exports => Object(value) === value;

/** What every function has. */
const isIntrinsic = (owner: object, key: string): boolean =>
  key === 'constructor' || (typeof owner === 'function' && /^(length|name|prototype|arguments|caller)$/.test(key));

/** An object's own names, and those of its classes. */
function namesOf(owner: object): string[] {
  const names = getOwnPropertyNames(owner);
  const parent = Object.getPrototypeOf(owner);
  const inherits = parent !== null && parent !== Object.prototype && parent !== Function.prototype;
  return (inherits ? [...new Set([...names, ...namesOf(parent)])] : names).filter((key) => !isIntrinsic(owner, key));
}

/** Whether a value can do anything, unlike a primitive or a table of them. */
function isActive(value: unknown): value is Exports {
  if (!isObject(value)) return false;
  if (typeof value === 'function') return true;
  if (Array.isArray(value)) return false;
  return namesOf(value).some((key) => {
    const own = getOwnPropertyDescriptor(value, key);
    return own === undefined || own.get !== undefined || typeof own.value === 'function';
  });
}

/** A property whose value is found when it is first read, since Node's getters load things. */
function lazy(key: string, enumerable: boolean, find: () => unknown): PropertyDescriptor {
  function set(this: object, value: unknown): void {
    defineProperty(this, key, { value, enumerable, writable: true, configurable: true });
  }
  return { get: once(find), set, enumerable, configurable: true };
}

function isEnumerable(owner: object, key: string): boolean {
  return getOwnPropertyDescriptor(owner, key)?.enumerable === true;
}

function standIn(api: string, real: unknown): unknown {
  if (!isActive(real)) return real;
  let made: object = {};
  if (typeof real === 'function') {
    made = named(api.slice(api.lastIndexOf('.') + 1), function unknown() {
      return refuse(api);
    });
    if (isObject((real as Exports).prototype)) Reflect.set(made, 'prototype', (real as Exports).prototype);
  }
  for (const key of namesOf(real)) {
    const member = lazy(key, isEnumerable(real, key), () => standIn(`${api}.${key}`, real[key]));
    defineProperty(made, key, member);
  }
  watchBuiltin(made);
  return made;
}

function peek(owner: object, key: string): unknown {
  try {
    return Reflect.get(owner, key);
  } catch {
    return undefined;
  }
}

type Changes = readonly (readonly [key: string, descriptor: PropertyDescriptor])[];

/** What `ours` needs so that it has each member of `real`, and none that is Node's own and not known. */
function changesFor(owner: string, ours: object, real: object, keys = getOwnPropertyNames(real)): Changes {
  const known = knownMembers(owner);
  return keys.flatMap((key): Changes => {
    const isPure = PURE_MODULES.has(owner) || known.has(key);
    const isPresent = key in ours;
    if (isIntrinsic(real, key) || (isPresent && isPure)) return [];
    const [own, theirs] = [getOwnPropertyDescriptor(ours, key), getOwnPropertyDescriptor(real, key)];
    const enumerable = theirs?.enumerable === true;
    const shown = (value: unknown): unknown => {
      if (isPure) watchBuiltin(value);
      else if (!isPresent && !isActive(value)) return undefined;
      if (isPure) return value;
      const made = standIn(`${owner}.${key}`, value);
      if (!isPresent && isObject(made)) hidden.set(made, `${owner}.${key}`);
      return made;
    };
    const { get } = theirs ?? {};
    if (get !== undefined && !isPresent) return [[key, lazy(key, enumerable, () => shown(peek(real, key)))]];
    if (isPresent && (isRefusal(own?.value) || (own?.get !== undefined && own.get !== get))) return [];
    const value = peek(real, key);
    if (isPresent ? !isActive(value) || peek(ours, key) !== value : !isPure && !isActive(value)) return [];
    return [[key, { value: shown(value), enumerable, writable: true, configurable: true }]];
  });
}

function change(target: object, changes: Changes): void {
  for (let at = 0; at < changes.length; at++) Reflect.defineProperty(target, changes[at][0], changes[at][1]);
}

/** Replaces the unknown members of one of the realm's own objects, for good. Called before it is watched. */
export function vetNamespace(owner: string, namespace: object): void {
  change(namespace, changesFor(owner, namespace, namespace));
}

/**
 * Gives `prototype` what the objects that stand in for `real`, of which `sample` is one, lack of its members. They are
 * inherited so that making such an object for each run costs no more.
 */
export function inheritMissing(
  owner: string,
  prototype: object,
  sample: object,
  real: object,
  keeps: (key: string) => boolean = () => true,
): void {
  if (!host.model.vetsBuiltins) return;
  const missing = namesOf(real).filter((key) => !(key in sample) && keeps(key));
  change(prototype, changesFor(owner, sample, real, missing));
  watchBuiltin(prototype);
}

const moduleChanges = new Map<string, Changes>();

/** Node's own module, which is only looked at. */
function nodeModule(name: string): object {
  try {
    return require(`node:${name}`);
  } catch {
    return refuse(`node:${name}`);
  }
}

/** One of Node's modules as a program gets it. `make` is Heddle's model of it, if there is one. */
export function vetModule(name: string, make: (() => unknown) | undefined): unknown {
  const { vetsBuiltins } = host.model;
  const isKnown = make !== undefined || PURE_MODULES.has(name) || isListed(name);
  if (vetsBuiltins && !isKnown) return unknownModule(name);
  const module = (make?.() ?? realModule(name)) as object;
  if (!vetsBuiltins || UNCOMPARED_MODULES.has(name)) return module;
  let changes = moduleChanges.get(name);
  if (changes === undefined) {
    changes = changesFor(name, module, nodeModule(name));
    moduleChanges.set(name, changes);
  }
  change(module, changes);
  return module;
}

const unknownModules = new Map<string, unknown>();

function unknownModule(name: string): unknown {
  if (!unknownModules.has(name)) unknownModules.set(name, standIn(name, nodeModule(name)));
  return unknownModules.get(name);
}

/** The realm's globals before the guest has added any. */
const NODE_GLOBALS = getOwnPropertyNames(globalThis);

/** Stand-ins for the globals that are neither known nor among those that are `modelled`. */
export function unknownGlobals(modelled: readonly string[]): Factories {
  const unknown = NODE_GLOBALS.filter((name) => !KNOWN_GLOBALS.has(name) && !modelled.includes(name));
  const factories = unknown.flatMap((name) => {
    const real = getOwnPropertyDescriptor(globalThis, name);
    if (!real?.configurable) return [];
    const load = (): unknown => {
      // Node's getters put their value in their own place.
      const ours = getOwnPropertyDescriptor(globalThis, name) as PropertyDescriptor;
      const value: unknown = real.get ? real.get.call(globalThis) : real.value;
      defineProperty(globalThis, name, ours);
      return host.model.vetsBuiltins ? standIn(name, value) : value;
    };
    return [[name, once(load)]];
  });
  return Object.fromEntries(factories);
}
