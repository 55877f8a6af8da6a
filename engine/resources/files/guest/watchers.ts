import { flag } from '../../../guest/core/errors.ts';
import { refuse } from '../../../guest/core/link.ts';
import { perRun } from '../../../guest/core/per-run.ts';
import { realProcess } from '../../../guest/core/task.ts';
import { loadBuiltin } from '../../../guest/loader/builtins.ts';
import { pathModule } from '../../../guest/node/paths.ts';
import { emitWarning } from '../../../guest/node/process/process.ts';
import { compileModule, type Exports, internals, obstacle } from '../../net/guest/internals.ts';
import { type Options, pathText, toObject, toOptions } from './arguments.ts';
import { FSEvent } from './fs-event.ts';

// `fs.watch` and `fs.promises.watch` are the running Node's own JavaScript, over a virtual handle. Its recursive
// watcher, and whether its iterator drops events, differ from version to version.

const WATCHERS = 'internal/fs/watchers';
const RECURSIVE = 'internal/fs/recursive_watch';
const SCOPE = ['require', 'module', 'process', 'internalBinding', 'primordials'];

interface Watcher extends NodeJS.EventEmitter, AsyncIterable<unknown> {
  close(): void;
}

interface WatcherModule {
  readonly FSWatcher: new (options?: Options) => Watcher;
  readonly kFSWatchStart: symbol;
  watch(path: unknown, options: unknown): AsyncIterable<unknown>;
}

const compiled = new Map<string, ReturnType<typeof compileModule>>();
const evaluated = perRun(() => new Map<string, WatcherModule>());

function surrounding(id: string): unknown {
  if (id === WATCHERS) return watcherModule(id);
  if (id === 'path') return pathModule();
  return id === 'fs' ? loadBuiltin(id) : internals().module(id);
}

/** Node adds to the handle's prototype, which it can do only once. */
const bindingOf = (name: string): Exports =>
  name === 'fs_event_wrap' ? { FSEvent: class extends FSEvent {} } : internals().binding(name);

function watcherModule(id: string): WatcherModule {
  const known = evaluated().get(id);
  if (known !== undefined) return known;
  const source = obstacle() === undefined ? internals().source(id) : undefined;
  if (source === undefined) return refuse(`fs.watch on Node ${realProcess.version}`);
  const factory = compiled.get(id) ?? compileModule(id, source, SCOPE);
  compiled.set(id, factory);
  const module = { exports: {} as WatcherModule };
  const process = { platform: 'linux', nextTick: realProcess.nextTick, emitWarning };
  factory(surrounding, module, process, bindingOf, internals().primordials);
  evaluated().set(id, module.exports);
  return module.exports;
}

function started(path: unknown, options: Options): Watcher {
  const { FSWatcher, kFSWatchStart } = watcherModule(options.recursive ? RECURSIVE : WATCHERS);
  const { persistent, recursive, encoding, ignore, throwIfNoEntry } = options;
  const watcher = new FSWatcher(options);
  Reflect.get(watcher, kFSWatchStart).call(watcher, path, persistent, recursive, encoding, ignore, throwIfNoEntry);
  return watcher;
}

export function watch(given: unknown, second?: unknown, third?: unknown): Watcher {
  const listener = typeof second === 'function' ? second : third;
  const options = toOptions(second);
  const { persistent = true, recursive = false, throwIfNoEntry = true, signal } = options;
  const watcher = started(pathText(given), { ...options, persistent, recursive, throwIfNoEntry });
  if (listener) watcher.addListener('change', listener as () => void);
  const close = (): void => watcher.close();
  if (signal?.aborted) realProcess.nextTick(close);
  else if (signal !== undefined) {
    const resists = internals().module('internal/event_target').kResistStopPropagation as symbol;
    signal.addEventListener('abort', close, { [resists]: true });
    watcher.once('close', () => signal.removeEventListener('abort', close));
  }
  return watcher;
}

export async function* watchChanges(path: unknown, given?: unknown): AsyncGenerator<unknown> {
  const options = toObject(given);
  const isRecursive = flag(options.recursive ?? undefined, 'options.recursive');
  yield* isRecursive ? started(path, options) : watcherModule(WATCHERS).watch(path, options);
}
