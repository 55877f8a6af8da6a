import { isMainThread, parentPort, Worker } from 'node:worker_threads';

const stamp = process.hrtime.bigint;
if (isMainThread) {
  const [first, second] = [stamp(), stamp()];
  new Worker(new URL(import.meta.url)).on('message', (third) => {
    const fourth = stamp();
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
    console.log(first < second, second < third, third < fourth, stamp() - fourth >= 50_000_000n);
  });
} else parentPort.postMessage(stamp());
