// Two clerks share a printer. Each says that it wants the printer, and waits until the other does not.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

function print({ wants, sheets, me }, pages) {
  const other = 1 - me;
  Atomics.store(wants, me, 1);
  while (Atomics.load(wants, other) === 1) {
    // The other clerk is printing.
  }
  sheets[0] -= pages;
  Atomics.store(wants, me, 0);
}

if (isMainThread) {
  const wants = new Int32Array(new SharedArrayBuffer(8));
  const sheets = new Int32Array(new SharedArrayBuffer(4)).fill(50);
  const clerk = (me) => once(new Worker(new URL(import.meta.url), { workerData: { wants, sheets, me } }), 'exit');
  await Promise.all([clerk(0), clerk(1)]);
  assert.equal(sheets[0], 42);
  console.log(`${sheets[0]} sheets are left`);
} else {
  print(workerData, 4);
}
