import assert from 'node:assert/strict';
import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

function twice(amount) {
  const doubled = amount * 2;
  return doubled;
}

function add(total, amount) {
  const extra = twice(amount);
  const seen = total[0];
  total[0] = seen + extra;
}

if (isMainThread) {
  const total = new Int32Array(new SharedArrayBuffer(4));
  const start = (amounts) => once(new Worker(new URL(import.meta.url), { workerData: { total, amounts } }), 'exit');
  await Promise.all([start([1, 2]), start([50])]);
  console.log(`total ${total[0]}`);
  assert.equal(total[0], 106);
} else {
  for (const amount of workerData.amounts) {
    add(workerData.total, amount);
  }
}
