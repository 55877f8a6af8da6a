// THREADS workers each make ADDS atomic additions, so the number of orders is a multinomial coefficient.
// The main thread then reads a file that is named after the worker which added last.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

if (isMainThread) {
  const [threads, adds] = process.argv.slice(2).map(Number);
  const cells = new Int32Array(new SharedArrayBuffer(8));
  const start = (_, id) =>
    once(new Worker(new URL(import.meta.url), { workerData: { cells, id, adds, last: threads * adds - 1 } }), 'exit');
  await Promise.all(Array.from({ length: threads }, start));
  console.log(readFileSync(`last-${cells[1]}.txt`, 'utf8'));
} else {
  const { cells, id, adds, last } = workerData;
  for (let add = 0; add < adds; add++) if (Atomics.add(cells, 0, 1) === last) Atomics.store(cells, 1, id);
}
