// The shape of SCTBench's reorder_N: all threads but one set two cells, and the last expects both or neither.
// Usage: reorder.mjs THREADS
import assert from 'node:assert';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

if (isMainThread) {
  const threads = Number(process.argv[2]);
  const cells = new Int32Array(new SharedArrayBuffer(8));
  for (let id = 1; id <= threads; id++)
    new Worker(new URL(import.meta.url), { workerData: { cells, checks: id === threads } });
} else if (workerData.checks) {
  const first = Atomics.load(workerData.cells, 0);
  const second = Atomics.load(workerData.cells, 1);
  assert.ok(first === 0 || second === -1);
} else {
  Atomics.store(workerData.cells, 0, 1);
  Atomics.store(workerData.cells, 1, -1);
}
