import { types } from 'node:util';
import { markAsUntransferable } from 'node:worker_threads';
import { NO_SITE, type SiteId } from '../../protocol/source.ts';
import { hooks } from '../core/hooks.ts';
import { host } from '../core/link.ts';
import { perRun } from '../core/per-run.ts';
import { apply, lengthOf, NativeBytes } from './native.ts';
import { replace } from './patch.ts';

// Node cuts small Buffers from a pool. Its own would show what earlier runs left in the host, so each run has another.
// Only the program's own calls draw on it: what Node and Heddle allocate depends on the version of Node and on what the
// host has loaded so far, and would move the offsets.

/** The same on every version of Node, so that a package replays on all of them. */
const POOL_SIZE = 8192;
const ALIGNMENT = 8;

const MAKERS = ['from', 'concat', 'copyBytesFrom', 'allocUnsafe'];

/** A callee that can only be one of the makers, also as a compiler or a bundler renames it. */
const CALLEE = /Buffer[\d$_]*\??\.(from|concat|copyBytesFrom)$|\b(allocUnsafe)$/;

const { from: nativeFrom, alloc: nativeAlloc } = Buffer;
const { set: nativeSet } = NativeBytes.prototype;
const NativeArrayBuffer = ArrayBuffer;

interface Pool {
  /** `Buffer.poolSize`, which the program may set. */
  size: number;
  memory: ArrayBuffer | undefined;
  offset: number;
}

const pool = perRun((): Pool => ({ size: host.model.poolsBuffers ? POOL_SIZE : 0, memory: undefined, offset: 0 }));
const pools = new WeakSet<object>();
const makers = new Map<SiteId, string>();

export const isPool = (value: unknown): boolean => pools.has(value as object);

/** A new Buffer as Node would have made it: if it is small, a copy in the pool. */
export function pooled(fresh: Buffer): Buffer {
  const length = lengthOf(fresh);
  const state = pool();
  if (length === 0 || length >= state.size >>> 1 || !host.model.poolsBuffers) return fresh;
  if (state.memory === undefined || length > state.memory.byteLength - state.offset) {
    state.memory = new NativeArrayBuffer(state.size);
    state.offset = 0;
    pools.add(state.memory);
    markAsUntransferable(state.memory);
  }
  const slice = apply(nativeFrom, undefined, [state.memory, state.offset, length]) as Buffer;
  apply(nativeSet, slice, [fresh]);
  state.offset += Math.ceil(length / ALIGNMENT) * ALIGNMENT;
  return slice;
}

function isCalledByProgram(name: string): boolean {
  const { site } = hooks;
  if (hooks.dead || site === NO_SITE || !host.model.poolsBuffers) return false;
  let maker = makers.get(site);
  if (maker === undefined) {
    const match = CALLEE.exec(host.services.site(site)?.text.replace(/\s/g, '') ?? '');
    maker = match?.[1] ?? match?.[2] ?? '';
    makers.set(site, maker);
  }
  return maker === name;
}

export function installPool(): void {
  let isInMaker = false;
  Object.defineProperty(Buffer, 'poolSize', {
    // Node's own pool stays out of use while it sees 0.
    get: () => (isInMaker || host.model === undefined ? 0 : pool().size),
    set(size: number) {
      pool().size = size;
    },
  });
  // Memory that is not cleared would show earlier runs too.
  for (const name of ['allocUnsafe', 'allocUnsafeSlow'])
    replace(Buffer, name, () => (size) => nativeAlloc(size as number));
  for (const name of MAKERS) {
    replace(Buffer, name, (native) => {
      return function (this: unknown, ...args: unknown[]): Buffer {
        if (isInMaker) return apply(native, this, args) as Buffer;
        const isProgram = isCalledByProgram(name);
        isInMaker = true;
        try {
          const made = apply(native, this, args) as Buffer;
          if (!isProgram) return made;
          // The site is used up, or the next call by Node or Heddle could pass for this one.
          hooks.site = NO_SITE;
          return types.isAnyArrayBuffer(args[0]) ? made : pooled(made);
        } finally {
          isInMaker = false;
        }
      };
    });
  }
}
