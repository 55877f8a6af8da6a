import { realProcess } from '../core/task.ts';

// V8 does not count SharedArrayBuffers when it decides to collect, so the buffers of thousands of reruns would pile
// up. It does count ArrayBuffers, and one that is never written takes no memory: so each is paired with one.

const LEAST_SIZE = 1 << 14;
/** A bigger buffer is often all but unwritten, and counting it would cost a collection for every run. */
const SPARSE_SIZE = 1 << 25;

const NativeArrayBuffer = ArrayBuffer;
const { rss } = realProcess.memoryUsage;
const companions = new WeakMap<SharedArrayBuffer, ArrayBuffer>();

let lastRss = Infinity;

function growth(): number {
  const before = lastRss;
  lastRss = rss();
  return lastRss - before;
}

/** Makes the garbage collector count the size of a new buffer. */
export function weighed(buffer: SharedArrayBuffer): SharedArrayBuffer {
  const size = buffer.byteLength;
  const weight = size > SPARSE_SIZE ? Math.min(size, growth()) : size;
  if (weight >= LEAST_SIZE) companions.set(buffer, new NativeArrayBuffer(weight));
  return buffer;
}
