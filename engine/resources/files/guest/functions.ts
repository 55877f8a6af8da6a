import fs from 'node:fs';
import { promisify } from 'node:util';
import { type Callback, callable, named } from '../../../guest/core/errors.ts';
import { refuse } from '../../../guest/core/link.ts';
import { watchBuiltin } from '../../../guest/core/pristine.ts';
import { appendFile, ftruncate, read, readFile, readv, truncate, write, writeFile, writev } from './contents.ts';
import { cp } from './copy.ts';
import { Dir, opendir } from './dir.ts';
import { fromCwd, mkdir, mkdtemp, readdir, realpath, rm, rmdir } from './directories.ts';
import { glob } from './glob.ts';
import { FileHandle, openHandle } from './handle.ts';
import { type Operation, runCallback, runPromise, runSync } from './procedure.ts';
import * as calls from './simple.ts';
import type { Module } from './streams.ts';
import { unwatchFile, watchFile } from './watch.ts';
import { watch, watchChanges } from './watchers.ts';

// Each operation, as the sync, callback and promise functions that programs call.

const { exists, nativeRealpath, ...simple } = calls;
const composite = { appendFile, cp, ftruncate, glob, mkdir, mkdtemp, opendir, readdir, readFile, realpath, rm, rmdir };
const operations: Readonly<Record<string, Operation>> = { ...simple, ...composite, truncate, writeFile };
const transfers = { read, readv, write, writev };

type Fn = (...args: unknown[]) => unknown;

function syncFunction(name: string, operation: Operation): Fn {
  return named(`${name}Sync`, (...args: unknown[]) => runSync(operation('sync', ...args)));
}

/** Takes the callback off the end of `args`. */
function takeCallback(args: unknown[]): Callback {
  const index = args.findLastIndex((arg) => typeof arg === 'function');
  return callable(index < 0 ? undefined : args.splice(index)[0], 'cb');
}

function callbackFunction(name: string, operation: Operation): Fn {
  return named(name, (...args: unknown[]) => {
    const callback = name === 'close' && args[1] === undefined ? throwAny : takeCallback(args);
    runCallback(operation('callback', ...args), `fs.${name}`, callback);
  });
}

function throwAny(error: unknown): void {
  if (error) throw error;
}

function promiseFunction(name: string, operation: Operation): Fn {
  return named(name, (...args: unknown[]) => {
    const [target, ...rest] = args;
    if (target instanceof FileHandle && name.endsWith('File')) return FileHandle.use(target, name, operation, rest);
    return runPromise(operation('promise', ...args), `fs.promises.${name}`);
  });
}

function transferFunctions(name: keyof typeof transfers): Module {
  const operation = transfers[name];
  const withCallback = named(name, (fd: unknown, ...args: unknown[]) => {
    const callback = takeCallback(args);
    runCallback(operation('callback', fd, args[0], ...args.slice(1)), `fs.${name}`, (error, result) => {
      const { count, buffer } = (result ?? { count: 0, buffer: args[0] }) as { count: number; buffer: unknown };
      callback(error, count, buffer);
    });
  });
  // Node marks these with a private symbol that tells `util.promisify` how to name the two results.
  for (const symbol of Object.getOwnPropertySymbols(fs[name])) {
    Object.defineProperty(withCallback, symbol, { value: Reflect.get(fs[name], symbol) });
  }
  const sync = (fd: unknown, first: unknown, ...rest: unknown[]): number =>
    runSync(operation('sync', fd, first, ...rest)).count;
  return { [name]: withCallback, [`${name}Sync`]: named(`${name}Sync`, sync) };
}

function existsFunctions(): Module {
  const withCallback = named('exists', (path: unknown, given: unknown) => {
    const callback = callable(given, 'cb');
    runCallback(exists('callback', path), 'fs.exists', (_, found) => callback(found));
  });
  const promised = named('exists', (path: unknown) => runPromise(exists('promise', path), 'fs.exists'));
  Object.defineProperty(withCallback, promisify.custom, { value: promised });
  return { exists: withCallback, existsSync: syncFunction('exists', exists) };
}

function mkdtempDisposableSync(prefix: unknown, options: unknown): object {
  const path = runSync(mkdtemp('sync', prefix, options));
  const absolute = fromCwd(String(path));
  const remove = (): void => runSync(rm('sync', absolute, { recursive: true, force: true }));
  return { path, remove, [Symbol.dispose]: remove };
}

async function mkdtempDisposable(prefix: unknown, options: unknown): Promise<object> {
  const label = 'fs.promises.mkdtempDisposable';
  const path = await runPromise(mkdtemp('promise', prefix, options), label);
  const absolute = fromCwd(String(path));
  const remove = (): Promise<void> => runPromise(rm('promise', absolute, { recursive: true, force: true }), label);
  return { __proto__: null, path, remove, [Symbol.asyncDispose]: remove };
}

async function openAsBlob(path: unknown, options?: { type?: string }): Promise<Blob> {
  return new Blob([runSync(readFile('sync', path))], { type: options?.type });
}

/** What this version of Node has, with `ours` where there is one. Any other function is refused when it is called. */
function shapedLike(real: object, prefix: string, ours: Module): Module {
  for (const shared of [fs.Stats, fs.Dirent, fs.constants, Dir, FileHandle]) watchBuiltin(shared);
  const entries = Object.entries(Object.getOwnPropertyDescriptors(real)).flatMap(([name, { value, get }]) => {
    if (get) return name in ours ? [[name, ours[name]]] : [];
    if (typeof value !== 'function') return [[name, value]];
    const fn = ours[name] ?? named(name, () => refuse(`${prefix}.${name}`));
    return [[name, Object.defineProperty(fn, 'length', { value: value.length })]];
  });
  return Object.fromEntries(entries);
}

export function fsFunctions(): Module {
  const { Stats, Dirent, _toUnixTimestamp } = fs as unknown as Module;
  const ours: Module = {
    Stats,
    Dirent,
    Dir,
    _toUnixTimestamp,
    openAsBlob,
    mkdtempDisposableSync,
    ...existsFunctions(),
  };
  for (const [name, operation] of Object.entries(operations)) {
    ours[name] = callbackFunction(name, operation);
    ours[`${name}Sync`] = syncFunction(name, operation);
  }
  for (const name of Object.keys(transfers)) Object.assign(ours, transferFunctions(name as keyof typeof transfers));
  Object.assign(ours.realpath as Fn, { native: callbackFunction('realpath', nativeRealpath) });
  Object.assign(ours.realpathSync as Fn, { native: syncFunction('realpath', nativeRealpath) });
  Object.assign(ours, { watch, watchFile, unwatchFile });
  return shapedLike(fs, 'fs', ours);
}

export function promiseFunctions(): Module {
  const ours: Module = { mkdtempDisposable, watch: watchChanges };
  for (const [name, operation] of Object.entries({ ...operations, open: openHandle })) {
    ours[name] = promiseFunction(name, operation);
  }
  ours.glob = named('glob', async function* (pattern: unknown, options: unknown) {
    yield* await runPromise(glob('promise', pattern, options), 'fs.promises.glob');
  });
  return shapedLike(fs.promises, 'fs.promises', ours);
}
