// A server thread records how long requests take, and a dashboard thread reports the mean.
// Fixed: both numbers live in one 64-bit cell, which is changed and read in one step.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { boring, holdUntil, region } from 'heddle';

// The count is in the high half of the cell, and the total in the low half.
const ONE_REQUEST = 1n << 32n;

function record(timings, ms) {
  Atomics.add(timings, 0, ONE_REQUEST + BigInt(ms));
}

function mean(timings) {
  const both = Atomics.load(timings, 0);
  const count = Number(both / ONE_REQUEST);
  const total = Number(both % ONE_REQUEST);
  return count === 0 ? undefined : total / count;
}

if (isMainThread) {
  const timings = new BigInt64Array(new SharedArrayBuffer(8));
  const routes = new Int32Array(new SharedArrayBuffer(4 * 200));
  const start = (role) => once(new Worker(new URL(import.meta.url), { workerData: { role, timings, routes } }), 'exit');
  await Promise.all([start('server'), start('dashboard')]);
  console.log(`The mean is ${mean(timings)} ms`);
} else if (workerData.role === 'server') {
  const { timings, routes } = workerData;
  region('start-up', () =>
    boring(() => {
      for (let route = 0; route < routes.length; route++) routes[route] = route;
    }),
  );
  for (let request = 0; request < 2; request++) record(timings, 40);
} else {
  // There is little to see before the server is up, so most simulations wait for that.
  holdUntil('start-up', { share: 0.9 });
  assert.equal(mean(workerData.timings) ?? 40, 40, 'every request takes 40 ms');
}
