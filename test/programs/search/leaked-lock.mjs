// A worker that finds the job already taken forgets to release the second lock. The main thread then retries for ever,
// giving back the first lock each time so as not to deadlock. With `patient`, it only spins for a long while instead.
import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

const [FIRST, SECOND, TAKEN] = [0, 1, 2];
const tryLock = (cells, lock) => Atomics.compareExchange(cells, lock, 0, 1) === 0;

if (isMainThread) {
  const cells = new Int32Array(new SharedArrayBuffer(12));
  const exit = once(new Worker(new URL(import.meta.url), { workerData: cells }), 'exit');
  Atomics.store(cells, TAKEN, 1);
  await exit;
  if (process.argv[2] === 'patient') {
    for (let tries = 0; tries < 900_000 && !tryLock(cells, SECOND); tries++);
  } else {
    while (!(tryLock(cells, FIRST) && tryLock(cells, SECOND))) Atomics.store(cells, FIRST, 0);
  }
} else if (tryLock(workerData, SECOND) && Atomics.load(workerData, TAKEN) === 0) {
  Atomics.store(workerData, SECOND, 0);
}
