// A reader can see two different things that it does not expect, each in many schedules.
import assert from 'node:assert';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

if (isMainThread) {
  const level = new Int32Array(new SharedArrayBuffer(4));
  new Worker(new URL(import.meta.url), { workerData: level });
  const seen = Atomics.load(level, 0);
  assert.ok(seen !== 1 && seen !== 2, `too low at ${seen}`);
  assert.ok(seen !== 3 && seen !== 4, `too high at ${seen}`);
} else {
  for (let level = 1; level <= 5; level++) Atomics.store(workerData, 0, level);
}
