import { EventEmitter } from 'node:events';
import { type Callback, callable, integer } from '../../../guest/core/errors.ts';
import { hooks } from '../../../guest/core/hooks.ts';
import { KeepAlive } from '../../../guest/core/loop.ts';
import { perRun } from '../../../guest/core/per-run.ts';
import { realProcess } from '../../../guest/core/task.ts';
import { type Timeout, timerFunctions } from '../../../guest/node/time/timers.ts';
import type { FileStatus } from '../calls.ts';
import { type Options, pathText } from './arguments.ts';
import { fromCwd } from './directories.ts';
import { attempt, type CallResult, runCallback } from './procedure.ts';
import { missingStats, toStats } from './stats.ts';

// `fs.watchFile`, which is a `stat` on a timer.

const DEFAULT_INTERVAL = 5007;

class StatWatcher extends EventEmitter {
  readonly #site = hooks.site;
  readonly #alive = new KeepAlive();
  readonly #path: string;
  readonly #interval: number;
  readonly #bigint: unknown;
  #timer: Timeout | undefined;
  #stopped = false;
  /** The last status that was found, and the last result, which may be an error. */
  #known: FileStatus | undefined;
  #last: CallResult<FileStatus> | undefined;

  constructor(path: string, { interval = DEFAULT_INTERVAL, persistent = true, bigint }: Options) {
    super();
    this.#path = path;
    this.#interval = integer(interval, 'interval', 0, 2 ** 32 - 1);
    this.#bigint = bigint;
    this.#alive.set(Boolean(persistent));
    this.#poll();
  }

  #poll(): void {
    hooks.site = this.#site;
    runCallback(attempt({ op: 'stat', path: this.#path, follow: true }), 'fs.watchFile', (_, result) => {
      if (this.#stopped) return;
      this.#timer = timerFunctions.setTimeout(() => this.#poll(), this.#interval).unref();
      this.#compare(result as CallResult<FileStatus>);
    });
  }

  #compare(result: CallResult<FileStatus>): void {
    const [last, known] = [this.#last, this.#known];
    this.#last = result;
    this.#known = result.value ?? known;
    const summary = ({ value, error }: CallResult<FileStatus>): string =>
      error ?? JSON.stringify({ ...value, atimeMs: 0 });
    const changed = last === undefined ? result.error !== undefined : summary(last) !== summary(result);
    const stats = (status: FileStatus | undefined) =>
      status ? toStats(status, this.#bigint) : missingStats(this.#bigint);
    if (changed) this.emit('change', stats(result.value), stats(known));
  }

  stop(): void {
    if (!this.#stopped) realProcess.nextTick(() => this.emit('stop'));
    this.#stopped = true;
    this.#timer?.close();
    this.#alive.set(false);
  }

  ref(): this {
    this.#alive.set(!this.#stopped);
    return this;
  }

  unref(): this {
    this.#alive.set(false);
    return this;
  }
}

const watchers = perRun(() => new Map<string, StatWatcher>());

export function watchFile(given: unknown, options: unknown, listener?: unknown): StatWatcher {
  const path = fromCwd(pathText(given));
  const hasOptions = typeof options === 'object' && options !== null;
  const onChange = callable(hasOptions ? listener : options, 'listener');
  const watcher = watchers().get(path) ?? new StatWatcher(path, hasOptions ? (options as Options) : {});
  watchers().set(path, watcher);
  return watcher.on('change', onChange);
}

export function unwatchFile(given: unknown, listener?: unknown): void {
  const path = fromCwd(pathText(given));
  const watcher = watchers().get(path);
  if (typeof listener === 'function') watcher?.off('change', listener as Callback);
  else watcher?.removeAllListeners('change');
  if (watcher?.listenerCount('change') !== 0) return;
  watcher.stop();
  watchers().delete(path);
}
