import { realModule } from '../loader/real-modules.ts';
import { refreshBytes } from '../memory/index.ts';
import { type Exports, type Fn, inBackground, once, overlay } from './overlay.ts';
import { type Effort, spend, zlibCost } from './time/costs.ts';

// Node's zlib streams are used as they are. Only the native call that starts work on the thread pool is replaced, by
// one that does the same work synchronously when the virtual pool finishes.

interface Handle {
  init: Fn;
  write: Fn;
  writeSync: Fn;
  close: Fn;
  onerror: Fn;
}

interface Progress {
  readonly written: Fn;
  /** What the last call left of its output buffer, and of its input. */
  readonly left: Uint32Array;
  /** The level of zlib, or the quality of Brotli. */
  readonly level: unknown;
  /** The cost of work whose time has yet to pass. */
  unpaid: number;
  closed: boolean;
}

const progress = new WeakMap<Handle, Progress>();

const BROTLI_QUALITY = 1;
/** The default is above this too. */
const BEST_BROTLI_QUALITY = 10;

/** A handle does not say which way it works, but it holds its stream under a symbol. */
function effortOf(handle: Handle, level: unknown): Effort {
  const zlib = realModule<Record<string, Fn>>('zlib');
  const held = Object.getOwnPropertySymbols(handle).map((key): unknown => Reflect.get(handle, key));
  const is = (name: string): boolean => held.some((stream) => stream instanceof zlib[name]);
  if (is('BrotliCompress')) return Number(level) >= BEST_BROTLI_QUALITY ? 'bestBrotli' : 'none';
  return level !== 0 && ['Gzip', 'Deflate', 'DeflateRaw'].some(is) ? 'deflate' : 'none';
}

function takeOver(prototype: Handle): void {
  const { init, close, writeSync } = prototype;
  /** Returns its cost. */
  function work(this: Handle, ...args: unknown[]): number {
    const [, input, offset, length, , , room] = args as [unknown, unknown, number, number, unknown, number, number];
    refreshBytes(input, offset, offset + length);
    writeSync.apply(this, args);
    const state = progress.get(this);
    return state ? zlibCost(effortOf(this, state.level), length - state.left[1], room - state.left[0]) : 0;
  }
  prototype.writeSync = function (this: Handle, ...args) {
    spend('zlib', work.apply(this, args));
  };
  prototype.init = function (this: Handle, ...args) {
    const at = args.findIndex((arg) => typeof arg === 'function');
    const level = args[0] instanceof Uint32Array ? args[0][BROTLI_QUALITY] : args[1];
    progress.set(this, { level, written: args[at] as Fn, left: args[at - 1] as Uint32Array, unpaid: 0, closed: false });
    return init.apply(this, args);
  };
  prototype.close = function (this: Handle) {
    const state = progress.get(this);
    if (state) state.closed = true;
    return close.call(this);
  };
  prototype.write = function (this: Handle, ...args) {
    const state = progress.get(this) as Progress;
    // What a call costs is known only afterwards, so the next one pays for it.
    const cost = state.unpaid;
    inBackground(
      'zlib',
      () => {
        const { onerror } = this;
        let failure: unknown[] | undefined;
        this.onerror = (...details) => {
          failure = details;
        };
        if (!state.closed) state.unpaid = work.apply(this, args);
        this.onerror = onerror;
        if (failure) onerror.apply(this, failure);
        else state.written.call(this);
      },
      cost,
    );
  };
}

/** Has to be called before the program can reach anything that compresses. */
export const modelZlib = once((): void => {
  const zlib = realModule<Exports>('zlib');
  for (const name of ['Gzip', 'BrotliCompress', 'BrotliDecompress', 'ZstdCompress', 'ZstdDecompress']) {
    const Stream = zlib[name] as (new () => { _handle: Handle }) | undefined;
    if (!Stream) continue;
    const handle = new Stream()._handle;
    handle.close();
    takeOver(Object.getPrototypeOf(handle));
  }
});

/** Constants such as `zlib.Z_FINISH` are not enumerable, so a copy reaches them through its prototype. */
const copy = overlay('zlib', () => ({}));

export function zlibModule(): Exports {
  modelZlib();
  return Object.setPrototypeOf(copy(), realModule<Exports>('zlib'));
}
