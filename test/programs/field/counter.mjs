// Two workers each add to a counter in a loop, with no lock.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

if (isMainThread) {
  const rounds = Number(process.argv[2] ?? 3);
  const total = new Int32Array(new SharedArrayBuffer(4));
  const start = () => once(new Worker(new URL(import.meta.url), { workerData: { total, rounds } }), 'exit');
  await Promise.all([start(), start()]);
  assert.equal(total[0], 2 * rounds);
  console.log(total[0]);
} else {
  const { total, rounds } = workerData;
  for (let round = 0; round < rounds; round++) {
    const seen = total[0];
    total[0] = seen + 1;
  }
}
