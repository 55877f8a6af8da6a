// `busy.mjs THREADS STEPS`: a long trace with reads, writes, atomics and waits, for the timeline to draw.
import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

const STEPS_A_TURN = 3;
const PHASES = 10;

if (isMainThread) {
  const [threads, steps] = process.argv.slice(2).map(Number);
  const cells = new Int32Array(new SharedArrayBuffer(4 * 64));
  const arrived = new Int32Array(new SharedArrayBuffer(4 * PHASES));
  const turns = Math.ceil(steps / threads / PHASES / STEPS_A_TURN);
  const start = (id) => new Worker(new URL(import.meta.url), { workerData: { cells, arrived, threads, turns, id } });
  await Promise.all(Array.from({ length: threads }, (_, id) => once(start(id), 'exit')));
  console.log(cells[0]);
} else {
  const { cells, arrived, threads, turns, id } = workerData;
  for (let phase = 0; phase < PHASES; phase++) {
    for (let turn = 0; turn < turns; turn++) {
      cells[1 + ((id + turn) % 63)]++;
      Atomics.add(cells, 0, 1);
    }
    if (Atomics.add(arrived, phase, 1) + 1 === threads) Atomics.notify(arrived, phase);
    for (let seen = Atomics.load(arrived, phase); seen < threads; seen = Atomics.load(arrived, phase)) {
      Atomics.wait(arrived, phase, seen);
    }
  }
}
