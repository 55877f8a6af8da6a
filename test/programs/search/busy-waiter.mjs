// The main thread polls with immediates, and a worker retries with writes, until the other has done its part.
// An unfair scheduler can keep either going for ever, but every fair one ends.
import { isMainThread, Worker, workerData } from 'node:worker_threads';

const [GO, DONE, TRIES] = [0, 1, 2];

if (isMainThread) {
  const cells = new Int32Array(new SharedArrayBuffer(12));
  new Worker(new URL(import.meta.url), { workerData: cells });
  Atomics.store(cells, GO, 1);
  while (Atomics.load(cells, DONE) === 0) await new Promise(setImmediate);
  console.log('done');
} else {
  while (Atomics.load(workerData, GO) === 0) Atomics.add(workerData, TRIES, 1);
  Atomics.store(workerData, DONE, 1);
}
