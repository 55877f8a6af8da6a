// As lost-flag, but the worker gives up in the end: after so many tries, at a time on the clock, or on a timer.
// Usage: patient-poll.mjs tries|clock|timer
import { isMainThread, Worker, workerData } from 'node:worker_threads';

if (isMainThread) {
  const flag = new Int32Array(new SharedArrayBuffer(4));
  new Worker(new URL(import.meta.url), { workerData: { flag, limit: process.argv[2] } });
  Atomics.store(flag, 0, 1);
} else {
  const { flag, limit } = workerData;
  const began = Date.now();
  let tries = 0;
  let expired = false;
  if (limit === 'timer') setTimeout(() => (expired = true), 120_000).unref();
  const givesUp = { tries: () => ++tries > 10_000, clock: () => Date.now() - began > 90_000, timer: () => expired }[
    limit
  ];
  Atomics.store(flag, 0, 0);
  const poll = () => Atomics.load(flag, 0) === 1 || givesUp() || setTimeout(poll, 1);
  poll();
}
