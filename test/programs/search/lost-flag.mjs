// A worker polls on a timer for a flag that a late reset can erase. If it does, the polling never ends.
import { isMainThread, Worker, workerData } from 'node:worker_threads';

if (isMainThread) {
  const flag = new Int32Array(new SharedArrayBuffer(4));
  new Worker(new URL(import.meta.url), { workerData: flag });
  Atomics.store(flag, 0, 1);
} else {
  Atomics.store(workerData, 0, 0);
  const poll = () => Atomics.load(workerData, 0) === 1 || setTimeout(poll, 10);
  poll();
}
