// A bug that lies behind a long, contended and harmless start. Two workers count together and meet; then one moves a
// lift through its floors while the other looks three times, and cannot cope with one of the things that it may see.
// Usage: deep.mjs ACCESSES
import { isMainThread, Worker, workerData } from 'node:worker_threads';

const [COUNT, ARRIVED, FLOOR] = [0, 1, 2];

if (isMainThread) {
  const cells = new Int32Array(new SharedArrayBuffer(12));
  const adds = Number(process.argv[2]) / 2;
  for (const moves of [true, false]) new Worker(new URL(import.meta.url), { workerData: { cells, adds, moves } });
} else {
  const { cells, adds, moves } = workerData;
  for (let i = 0; i < adds; i++) Atomics.add(cells, COUNT, 1);
  if (Atomics.add(cells, ARRIVED, 1) === 0) Atomics.wait(cells, ARRIVED, 1);
  else Atomics.notify(cells, ARRIVED);
  if (moves) {
    for (let floor = 1; floor <= 6; floor++) Atomics.store(cells, FLOOR, floor);
  } else {
    const seen = [1, 2, 3].map(() => Atomics.load(cells, FLOOR));
    if (seen.join() === '1,3,4') throw new Error('the lift skipped a floor and then did not');
  }
}
