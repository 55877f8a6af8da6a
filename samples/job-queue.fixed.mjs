// A background worker sleeps until the main thread posts jobs into shared memory.
// Fixed: the worker waits on the count itself, so a job that has arrived cancels the sleep.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

const POSTED = 0;
const PAGES = [3, 5];

function post({ queue, jobs }, pages) {
  jobs[Atomics.load(queue, POSTED)] = pages;
  Atomics.add(queue, POSTED, 1);
  Atomics.notify(queue, POSTED);
}

function take({ queue, jobs }, taken) {
  while (Atomics.load(queue, POSTED) === taken) {
    Atomics.wait(queue, POSTED, taken);
  }
  return jobs[taken];
}

if (isMainThread) {
  const shared = { queue: new Int32Array(new SharedArrayBuffer(4)), jobs: new Int32Array(new SharedArrayBuffer(32)) };
  const worker = new Worker(new URL(import.meta.url), { workerData: shared });
  for (const pages of PAGES) post(shared, pages);
  const [rendered] = await once(worker, 'message');
  assert.equal(rendered, 8);
  console.log(`Rendered ${rendered} pages`);
} else {
  let rendered = 0;
  for (let taken = 0; taken < PAGES.length; taken++) rendered += take(workerData, taken);
  parentPort.postMessage(rendered);
}
