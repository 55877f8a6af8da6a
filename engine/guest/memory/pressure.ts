import { realProcess } from '../core/task.ts';

// V8 does not count SharedArrayBuffers when it decides to collect, so the buffers of thousands of reruns would pile
// up. It does count ArrayBuffers, and one that is never written takes no memory: so each is given one as ballast.

const LEAST_SIZE = 1 << 14;
/** A bigger buffer is often all but unwritten, and counting it would cost a collection for every run. */
const SPARSE_SIZE = 1 << 25;

const NativeArrayBuffer = ArrayBuffer;
const { rss } = realProcess.memoryUsage;
const ballasts = new WeakMap<SharedArrayBuffer, ArrayBuffer>();

let lastRss = Infinity;

function growth(): number {
  const before = lastRss;
  lastRss = rss();
  return lastRss - before;
}

/** Makes the collector feel the weight of a new buffer. */
export function weighed(buffer: SharedArrayBuffer): SharedArrayBuffer {
  const size = buffer.byteLength;
  const weight = size > SPARSE_SIZE ? Math.min(size, growth()) : size;
  if (weight >= LEAST_SIZE) ballasts.set(buffer, new NativeArrayBuffer(weight));
  return buffer;
}
