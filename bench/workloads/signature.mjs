// Threads stir a shared table with no locks, so any change of interleaving changes the printed signature.
// Values never repeat, which is also the worst case for thread trees.
// Usage: signature.mjs THREADS ROUNDS
import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

const SLOTS = 16;
const stir = (a, b) => (Math.imul(a ^ (a >>> 15), 0x2c1b3c6d) + b + 1) >>> 0;

if (isMainThread) {
  const [threads, rounds] = process.argv.slice(2).map(Number);
  const table = new Uint32Array(new SharedArrayBuffer(SLOTS * 4));
  const exits = Array.from({ length: threads }, (_, id) =>
    once(new Worker(new URL(import.meta.url), { workerData: { table, id, rounds } }), 'exit'),
  );
  await Promise.all(exits);
  console.log(table.reduce(stir, 0).toString(16));
} else {
  const { table, id, rounds } = workerData;
  let state = id;
  for (let round = 0; round < rounds; round++) {
    state = stir(state, table[state % SLOTS]);
    table[(state >>> 8) % SLOTS] = state;
  }
}
