// The shape of SCTBench's twostage_N: all threads but one fill in two values, each under its own lock. The last reads
// them, and fails only if it comes after some first stage and before every second stage.
// Usage: twostage.mjs THREADS
import assert from 'node:assert';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

const [FIRST_LOCK, SECOND_LOCK, FIRST, SECOND] = [0, 1, 2, 3];

function locked(cells, lock, action) {
  while (Atomics.exchange(cells, lock, 1) === 1) Atomics.wait(cells, lock, 1);
  const result = action();
  Atomics.store(cells, lock, 0);
  Atomics.notify(cells, lock, 1);
  return result;
}

if (isMainThread) {
  const threads = Number(process.argv[2]);
  const cells = new Int32Array(new SharedArrayBuffer(16));
  for (let id = 1; id <= threads; id++)
    new Worker(new URL(import.meta.url), { workerData: { cells, reads: id === threads } });
} else if (workerData.reads) {
  const { cells } = workerData;
  const first = locked(cells, FIRST_LOCK, () => cells[FIRST]);
  if (first !== 0)
    assert.equal(
      locked(cells, SECOND_LOCK, () => cells[SECOND]),
      first + 1,
    );
} else {
  const { cells } = workerData;
  locked(cells, FIRST_LOCK, () => cells.fill(1, FIRST, FIRST + 1));
  locked(cells, SECOND_LOCK, () => cells.fill(2, SECOND, SECOND + 1));
}
