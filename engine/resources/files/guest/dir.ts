import type { Dirent } from 'node:fs';
import { type Callback, callable, coded } from '../../../guest/core/errors.ts';
import { join } from '../../../guest/core/paths.ts';
import { encodeName, type Options, toOptions, toPath } from './arguments.ts';
import { systemError } from './errors.ts';
import { attempt, type Procedure, runCallback, runPromise, runSync, type Style, system } from './procedure.ts';
import { toDirent } from './stats.ts';

/** An open directory. It is listed at the first read, not when it is opened. */
export class Dir {
  readonly #path: string;
  readonly #options: Options;
  readonly #unlisted: string[];
  #entries: Dirent[] = [];
  #closed = false;
  /** Asynchronous operations wait for each other. */
  #queue: (() => void)[] | undefined;

  constructor(path: string, options: Options) {
    this.#path = path;
    this.#options = options;
    this.#unlisted = [path];
  }

  get path(): string {
    return this.#path;
  }

  #checkOpen(): void {
    if (this.#closed) throw coded(new Error('Directory handle was closed'), 'ERR_DIR_CLOSED');
  }

  *#read(): Procedure<Dirent | null> {
    this.#checkOpen();
    if (this.#entries.length === 0 && this.#unlisted.length === 0) yield null;
    while (this.#entries.length === 0) {
      const directory = this.#unlisted.shift();
      if (directory === undefined) return null;
      const { value } = yield* attempt({ op: 'readdir', path: toPath(directory).absolute, types: true });
      const { names, types } = value ?? { names: [], types: [] };
      this.#entries = names.map((name, i) => toDirent(encodeName(name, this.#options), types[i], directory)).reverse();
      const below = this.#options.recursive ? names.filter((_, i) => types[i] === 'directory') : [];
      this.#unlisted.push(...below.map((name) => join(directory, name)));
    }
    return this.#entries.pop() as Dirent;
  }

  *#close(): Procedure<void> {
    this.#checkOpen();
    this.#closed = true;
    yield null;
  }

  #inTurn(procedure: Procedure<unknown>, label: string, callback: Callback): void {
    if (this.#queue) {
      this.#queue.push(() => this.#inTurn(procedure, label, callback));
      return;
    }
    const waiting: (() => void)[] = [];
    const finish: Callback = (...results) => {
      this.#queue = undefined;
      for (const start of waiting) start();
      callback(...results);
    };
    this.#queue = waiting;
    try {
      runCallback(procedure, label, finish);
    } catch (error) {
      finish(error);
    }
  }

  #either<Result>(procedure: Procedure<Result>, label: string, callback: unknown): Promise<Result> | undefined {
    if (callback !== undefined) return void this.#inTurn(procedure, label, callable(callback, 'callback'));
    return new Promise((resolve, reject) => {
      this.#inTurn(procedure, label, (error, result) => (error ? reject(error) : resolve(result as Result)));
    });
  }

  read(callback?: unknown): Promise<Dirent | null> | undefined {
    return this.#either(this.#read(), 'dir.read', callback);
  }

  readSync(): Dirent | null {
    return runSync(this.#read());
  }

  close(callback?: unknown): Promise<void> | undefined {
    return this.#either(this.#close(), 'dir.close', callback);
  }

  closeSync(): void {
    runSync(this.#close());
  }

  async *entries(): AsyncGenerator<Dirent> {
    try {
      for (let entry = await this.read(); entry; entry = await this.read()) yield entry;
    } finally {
      await this.close();
    }
  }

  [Symbol.asyncIterator](): AsyncGenerator<Dirent> {
    return this.entries();
  }

  [Symbol.dispose](): void {
    if (!this.#closed) this.closeSync();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (!this.#closed) await runPromise(this.#close(), 'dir.close');
  }
}

export function* opendir(_: Style, given: unknown, givenOptions?: unknown): Procedure<Dir> {
  const path = toPath(given);
  const options = toOptions(givenOptions);
  const type = yield* system({ op: 'type', path: path.absolute, follow: true }, 'opendir', path.given);
  if (type !== 'directory') throw systemError('ENOTDIR', ['opendir', path.given]);
  return new Dir(path.given, options);
}
