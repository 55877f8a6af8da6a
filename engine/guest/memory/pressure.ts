import { onReset } from '../link.ts';
import { realProcess } from '../task.ts';

// V8 does not count SharedArrayBuffers when it decides to collect, so the buffers of thousands of reruns would pile
// up. It does count ArrayBuffers, and one that is never written takes no memory: dropping one starts a collection.

const CHECK_EVERY = 1 << 24;
const MOST_GROWTH = 1 << 26;
const BALLAST = 1 << 27;

const NativeArrayBuffer = ArrayBuffer;
const { rss } = realProcess.memoryUsage;

let unchecked = 0;
let lowestRss = Infinity;

export function noteAllocation(size: number): void {
  unchecked += size;
}

// Big buffers are often all but unwritten, so what counts is whether the process has really grown.
onReset(() => {
  if (unchecked < CHECK_EVERY) return;
  unchecked = 0;
  const now = rss();
  lowestRss = Math.min(lowestRss, now);
  if (now - lowestRss < MOST_GROWTH) return;
  lowestRss = now;
  new NativeArrayBuffer(BALLAST);
});
