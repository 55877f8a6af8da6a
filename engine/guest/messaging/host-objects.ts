import { types } from 'node:util';
import { refuse } from '../core/link.ts';
import { realModule } from '../loader/real-modules.ts';
import { extentOf, isView, readText } from '../memory/native.ts';
import { refresh } from '../memory/refresh.ts';

// Objects that Node clones by itself, and which of them can cross to another thread as text.

/** Node marks the classes that it clones or transfers by itself with these symbols. */
const HOST_MARKS = new Set(['messaging_clone_symbol', 'messaging_transfer_symbol']);
const hostPrototypes = new WeakMap<object, boolean>();

function hasHostMark(prototype: object | null): boolean {
  if (prototype === null || prototype === Object.prototype || types.isProxy(prototype)) return false;
  let marked = hostPrototypes.get(prototype);
  if (marked === undefined) {
    const tag: unknown = Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag)?.value;
    marked =
      Object.getOwnPropertySymbols(prototype).some((symbol) => HOST_MARKS.has(symbol.description ?? '')) ||
      (typeof tag === 'string' && tag.startsWith('WebAssembly.')) ||
      hasHostMark(Object.getPrototypeOf(prototype));
    hostPrototypes.set(prototype, marked);
  }
  return marked;
}

export function isHostObject(value: object): boolean {
  return hasHostMark(Object.getPrototypeOf(value)) || types.isKeyObject(value);
}

type ModuleClass = new (source: unknown) => object;

const NativeModule = (globalThis as unknown as { WebAssembly: { Module: ModuleClass } }).WebAssembly.Module;
const moduleSources = new WeakMap<object, string>();

/** `new WebAssembly.Module`. A module does not give its bytes back, so they are kept in case it is sent. */
export function compileModule(source: unknown): object {
  refresh(source);
  const module = new NativeModule(source);
  const { buffer, byteOffset, byteLength } = extentOf(isView(source) ? source : new Uint8Array(source as ArrayBuffer));
  moduleSources.set(module, readText(buffer, byteOffset, byteLength, 'base64'));
  return module;
}

const crypto = (): typeof import('node:crypto') => realModule('crypto');

/** The kind of a host object, and its contents in base64. */
export function describeHostObject(value: object): [kind: string, bytes: string] {
  const source = moduleSources.get(value);
  if (source !== undefined) return ['module', source];
  if (!types.isKeyObject(value)) refuse(`Sending ${value.constructor.name} objects to another thread`);
  const { type } = value;
  const bytes =
    type === 'secret' ? value.export() : value.export({ format: 'der', type: type === 'public' ? 'spki' : 'pkcs8' });
  return [type, bytes.toString('base64')];
}

export function rebuildHostObject(kind: string, text: string): object {
  const key = Buffer.from(text, 'base64');
  if (kind === 'module') return compileModule(key);
  if (kind === 'secret') return crypto().createSecretKey(key);
  if (kind === 'public') return crypto().createPublicKey({ key, format: 'der', type: 'spki' });
  return crypto().createPrivateKey({ key, format: 'der', type: 'pkcs8' });
}
