// Server threads share one bucket of tokens, and each request costs some.
// Fixed: the tokens are taken with a compare-and-swap, which fails if the bucket has changed.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { choose, interesting } from 'heddle';

const TOKENS = 0;

function admit(bucket, cost) {
  const left = Atomics.load(bucket, TOKENS);
  if (left < cost) return false;
  interesting({ name: 'nearly empty', class: 'rare', condition: left < 2 * cost });
  return Atomics.compareExchange(bucket, TOKENS, left, left - cost) === left || admit(bucket, cost);
}

if (isMainThread) {
  const bucket = new Int32Array(new SharedArrayBuffer(4)).fill(5);
  // Plain Node takes the first cost, which fits twice. Heddle tries each.
  const cost = choose([2, 3]);
  const serve = () => once(new Worker(new URL(import.meta.url), { workerData: { bucket, cost } }), 'message');
  const admitted = (await Promise.all([serve(), serve()])).flat().filter(Boolean).length;
  assert.ok(Atomics.load(bucket, TOKENS) >= 0, 'the bucket is overdrawn');
  console.log(`Admitted ${admitted} of 2 requests`);
} else {
  parentPort.postMessage(admit(workerData.bucket, workerData.cost));
}
