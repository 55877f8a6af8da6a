import { realModule } from '../loader/real-modules.ts';
import { refreshBytes } from '../memory/index.ts';
import { type Exports, type Fn, inBackground, once, overlay } from './overlay.ts';
import { spend, zlibCost } from './time/costs.ts';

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
  /** Bytes taken in whose time has yet to pass. */
  unpaid: number;
  closed: boolean;
}

const progress = new WeakMap<Handle, Progress>();

function takeOver(prototype: Handle): void {
  const { init, close, writeSync } = prototype;
  /** Returns how much input it took. */
  function work(this: Handle, ...args: unknown[]): number {
    const [, input, offset, length] = args as [unknown, unknown, number, number];
    refreshBytes(input, offset, offset + length);
    writeSync.apply(this, args);
    return length - (progress.get(this)?.left[1] ?? length);
  }
  prototype.writeSync = function (this: Handle, ...args) {
    spend('zlib', zlibCost(work.apply(this, args)));
  };
  prototype.init = function (this: Handle, ...args) {
    const at = args.findIndex((arg) => typeof arg === 'function');
    progress.set(this, { written: args[at] as Fn, left: args[at - 1] as Uint32Array, unpaid: 0, closed: false });
    return init.apply(this, args);
  };
  prototype.close = function (this: Handle) {
    const state = progress.get(this);
    if (state) state.closed = true;
    return close.call(this);
  };
  prototype.write = function (this: Handle, ...args) {
    const state = progress.get(this) as Progress;
    // How much a call takes in is known only afterwards, so the next one pays for it.
    const cost = zlibCost(state.unpaid);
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
