import fs from 'node:fs';
import { withoutCaveats } from '../../../guest/core/caveats.ts';
import { named } from '../../../guest/core/errors.ts';
import { hooks } from '../../../guest/core/hooks.ts';
import { watchModule } from '../../../guest/core/pristine.ts';
import { withVirtualTimers } from '../../../guest/node/timed.ts';
import { toOptions } from './arguments.ts';
import { FileHandle } from './handle.ts';

// File streams are Node's own. They take the functions that they call as an option, and get the run's.

export type Module = Record<string | symbol, unknown>;

type StreamName = 'ReadStream' | 'WriteStream';

type StreamFunction = (this: unknown, path: unknown, options: unknown) => unknown;

/** The functions of `module`, looked up at each call as Node does, and called from the site that made the stream. */
function operationsOf(module: Module): object {
  const { site } = hooks;
  const through =
    (name: string) =>
    (...args: unknown[]): unknown => {
      hooks.site = site;
      return withoutCaveats(() => (module[name] as (...args: unknown[]) => unknown)(...args));
    };
  return Object.fromEntries(['open', 'read', 'write', 'writev', 'fsync', 'close'].map((name) => [name, through(name)]));
}

/** A plain function and not a class, since packages extend it by calling it on their own object. */
function streamClass(name: StreamName, module: () => Module): StreamFunction {
  const base = fs[name] as unknown as StreamFunction;
  const Stream: StreamFunction = function (path, given) {
    if (!(this instanceof Stream)) return Reflect.construct(Stream, [path, given]);
    const options = toOptions(given);
    if (options.fd instanceof FileHandle) return options.fd[`create${name}`](options);
    // The prototype chain is kept, because Node reads inherited options too.
    const withOperations = Object.create(options, {
      fs: { value: options.fs ?? operationsOf(module()), enumerable: true },
    });
    return base.call(this, path, withOperations);
  };
  Object.setPrototypeOf(Stream, base);
  const own = { value: Stream, writable: true, configurable: true };
  Stream.prototype = Object.create(base.prototype, { constructor: own });
  return named(name, Stream);
}

/** Node 24's buffered writer, which calls much more of `fs`. */
function utf8StreamClass(module: () => Module): unknown {
  const Base = withVirtualTimers(() => (fs as unknown as Module).Utf8Stream) as new (options: object) => object;
  return class Utf8Stream extends Base {
    constructor(options: { fs?: object } = {}) {
      const fs = module() as Record<string, (...args: unknown[]) => unknown>;
      const write = (...args: unknown[]): unknown => withoutCaveats(() => fs.write(...args));
      const writeSync = (...args: unknown[]): unknown => withoutCaveats(() => fs.writeSync(...args));
      super({ ...options, fs: { ...fs, write, writeSync, ...options.fs } });
    }
  };
}

/** The exports of `fs` that are about streams. `module` gives the `fs` of the current run. */
export function streamExports(module: () => Module): Module {
  const [ReadStream, WriteStream] = [streamClass('ReadStream', module), streamClass('WriteStream', module)];
  const exports: Module = {
    ReadStream,
    WriteStream,
    FileReadStream: ReadStream,
    FileWriteStream: WriteStream,
    createReadStream: (path: unknown, options: unknown) => Reflect.construct(ReadStream, [path, options]),
    createWriteStream: (path: unknown, options: unknown) => Reflect.construct(WriteStream, [path, options]),
  };
  if ('Utf8Stream' in fs) exports.Utf8Stream = utf8StreamClass(module);
  watchModule(exports);
  return exports;
}
