import { EventEmitter } from 'node:events';
import fs, { type ReadStream, type WriteStream } from 'node:fs';
import { withoutCaveats } from '../../../guest/core/caveats.ts';
import type { Callback } from '../../../guest/core/errors.ts';
import { readlineModule } from '../../../guest/node/timed.ts';
import { toFlags, toMode, toOptions, toPath } from './arguments.ts';
import { appendFile, ftruncate, read, readFile, readv, type Transfer, write, writeFile, writev } from './contents.ts';
import { closeFile, numberOf, Opened, openFile } from './descriptor.ts';
import { type Operation, type Procedure, runPromise, runSync, type Style } from './procedure.ts';
import { fchmod, fchown, fdatasync, fstat, fsync, futimes } from './simple.ts';

/** What `fs.promises.open` gives. It takes a descriptor number only if the program looks at `fd`. */
export class FileHandle extends EventEmitter {
  readonly #file: Opened;
  #number: number | undefined;
  #users = 0;
  /** Set from the first `close()`, which waits for the calls that are under way. */
  #closing: Promise<void> | undefined;
  #startClosing: (() => void) | undefined;
  #closed = false;

  constructor(file: Opened) {
    super();
    this.#file = file;
  }

  get fd(): number {
    if (this.#closed) return -1;
    this.#number ??= runSync(numberOf(this.#file));
    return this.#number;
  }

  /** Takes the file away from a handle that is being transferred, unless it is closed or in use. */
  static surrender(handle: FileHandle): Opened | undefined {
    if (handle.#closed || handle.#closing || handle.#users > 0) return undefined;
    handle.#closed = true;
    return handle.#number === undefined ? handle.#file : new Opened(handle.#number, handle.#file.path);
  }

  /** Runs an operation on this file, for `fs.promises` functions that take a handle in place of a path. */
  static use<Result>(handle: FileHandle, name: string, operation: Operation<Result>, args: unknown[]): Promise<Result> {
    return handle.#use(name, operation, args);
  }

  async #use<Result>(name: string, operation: Operation<Result>, args: unknown[]): Promise<Result> {
    if (this.#closed) throw Object.assign(new Error('file closed'), { code: 'EBADF', syscall: name });
    this.#users++;
    try {
      return await runPromise(operation('promise', this.#file, ...args), `filehandle.${name}`);
    } finally {
      if (--this.#users === 0) this.#startClosing?.();
    }
  }

  async #transfer(name: string, operation: Operation<Transfer>, args: unknown[]): Promise<Record<string, unknown>> {
    const { count, buffer } = await this.#use(name, operation, args);
    const countName = name.startsWith('read') ? 'bytesRead' : 'bytesWritten';
    return { __proto__: null, [countName]: count, [name.endsWith('v') ? 'buffers' : 'buffer']: buffer };
  }

  read(...args: unknown[]): Promise<Record<string, unknown>> {
    return this.#transfer('read', read, args);
  }

  readv(...args: unknown[]): Promise<Record<string, unknown>> {
    return this.#transfer('readv', readv, args);
  }

  write(...args: unknown[]): Promise<Record<string, unknown>> {
    return this.#transfer('write', write, args);
  }

  writev(...args: unknown[]): Promise<Record<string, unknown>> {
    return this.#transfer('writev', writev, args);
  }

  static {
    const plain: Record<string, [syscall: string, Operation]> = {
      appendFile: ['writeFile', appendFile],
      chmod: ['fchmod', fchmod],
      chown: ['fchown', fchown],
      datasync: ['fdatasync', fdatasync],
      readFile: ['readFile', readFile],
      stat: ['fstat', fstat],
      sync: ['fsync', fsync],
      truncate: ['ftruncate', ftruncate],
      utimes: ['futimes', futimes],
      writeFile: ['writeFile', writeFile],
    };
    for (const [name, [syscall, operation]] of Object.entries(plain)) {
      const value = function (this: FileHandle, ...args: unknown[]): Promise<unknown> {
        return this.#use(syscall, operation, args);
      };
      Object.defineProperty(FileHandle.prototype, name, { value, writable: true, configurable: true });
    }
  }

  close = (): Promise<void> => {
    if (this.#closed) return Promise.resolve();
    if (this.#closing) return this.#closing;
    this.#closing = new Promise((resolve, reject) => {
      this.#startClosing = () => {
        this.#closed = true;
        runPromise(closeFile(this.#file), 'filehandle.close').then(resolve, reject);
      };
    });
    if (this.#users === 0) this.#startClosing?.();
    this.emit('close');
    return this.#closing;
  };

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Options with which Node's own file streams work on this handle. */
  #streamOptions(options: unknown): object {
    const through =
      (name: string, operation: Operation<Transfer>) =>
      (_fd: number, ...args: unknown[]): void => {
        const callback = args.pop() as Callback;
        withoutCaveats(() => this.#use(name, operation, args)).then(
          ({ count, buffer }) => callback(null, count, buffer),
          callback,
        );
      };
    const operations = {
      read: through('read', read),
      write: through('write', write),
      writev: through('writev', writev),
      fsync: (_fd: number, callback: Callback) => this.#use('fsync', fsync, []).then(() => callback(), callback),
      close: (_fd: number, callback: Callback) => this.close().then(() => callback(), callback),
    };
    return { ...toOptions(options), fd: this.fd, fs: operations };
  }

  createReadStream(options?: unknown): ReadStream {
    const stream = fs.createReadStream('', this.#streamOptions(options));
    this.on('close', () => stream.close());
    return stream;
  }

  createWriteStream(options?: unknown): WriteStream {
    const stream = fs.createWriteStream('', this.#streamOptions(options));
    this.on('close', () => stream.close());
    return stream;
  }

  readLines(options?: unknown): unknown {
    return (readlineModule().createInterface as Callback)({ input: this.createReadStream(options) });
  }

  readableWebStream(options?: { autoClose?: boolean }): ReadableStream<Uint8Array> {
    return new ReadableStream({
      type: 'bytes',
      autoAllocateChunkSize: 16384,
      pull: async (controller) => {
        const request = controller.byobRequest as unknown as { view: Uint8Array; respond(count: number): void };
        const { count } = await this.#use('read', read, [request.view]);
        if (count === 0) controller.close();
        request.respond(count);
        if (count === 0 && options?.autoClose) await this.close();
      },
    });
  }
}

export function* openHandle(_: Style, path: unknown, flags?: unknown, mode?: unknown): Procedure<FileHandle> {
  return new FileHandle(yield* openFile(toPath(path), toFlags(flags), toMode(mode, 0o666), false));
}
