// Forklifts move pallets between bays. A forklift locks both bays for the length of a move.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

function lock(bays, bay) {
  while (Atomics.compareExchange(bays, bay, 0, 1) !== 0) Atomics.wait(bays, bay, 1);
}

function unlock(bays, bay) {
  Atomics.store(bays, bay, 0);
  Atomics.notify(bays, bay, 1);
}

function move({ bays, pallets, from, to, count }) {
  lock(bays, from);
  lock(bays, to);
  pallets[from] -= count;
  pallets[to] += count;
  unlock(bays, to);
  unlock(bays, from);
}

if (isMainThread) {
  const bays = new Int32Array(new SharedArrayBuffer(8));
  const pallets = new Int32Array(new SharedArrayBuffer(8)).fill(20);
  const forklift = (order) =>
    once(new Worker(new URL(import.meta.url), { workerData: { bays, pallets, ...order } }), 'exit');
  await Promise.all([forklift({ from: 0, to: 1, count: 5 }), forklift({ from: 1, to: 0, count: 2 })]);
  assert.deepEqual([...pallets], [17, 23]);
  console.log(`The bays hold ${pallets.join(' and ')} pallets`);
} else {
  move(workerData);
}
