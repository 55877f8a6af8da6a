// Threads that each read and bump a shared counter, in a buffer of any size.
// Usage: adders.mjs THREADS TURNS MEGABYTES
import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

if (isMainThread) {
  const [threads, turns, megabytes] = process.argv.slice(2).map(Number);
  const cells = new Int32Array(new SharedArrayBuffer(megabytes * 2 ** 20));
  const start = (_, id) => once(new Worker(new URL(import.meta.url), { workerData: { cells, turns, id } }), 'exit');
  await Promise.all(Array.from({ length: threads }, start));
  console.log(cells[0]);
} else {
  const { cells, turns, id } = workerData;
  const own = cells.length - 1 - 1000 * id;
  for (let turn = 0; turn < turns; turn++) {
    cells[own] += 1;
    Atomics.add(cells, 0, 1);
  }
}
