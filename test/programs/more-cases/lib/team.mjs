import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

// Runs `work` in `size` workers that share 32 cells, and then `finish` in the main thread.
export async function team(url, size, work, finish, prepare = () => {}) {
  if (!isMainThread) return work(workerData.cells, workerData.id);
  const cells = new Int32Array(new SharedArrayBuffer(128));
  prepare(cells);
  const workers = Array.from({ length: size }, (_, id) => new Worker(new URL(url), { workerData: { cells, id } }));
  await Promise.all(workers.map((worker) => once(worker, 'exit')));
  finish(cells);
}
