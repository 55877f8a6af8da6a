// Threads take blocks of memory from a lock-free free list, and give them back.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

const FIRST = 0;

function allocate({ list, next }) {
  for (;;) {
    const block = Atomics.load(list, FIRST);
    const following = Atomics.load(next, block);
    if (Atomics.compareExchange(list, FIRST, block, following) === block) return block;
  }
}

function free({ list, next }, block) {
  for (;;) {
    const first = Atomics.load(list, FIRST);
    Atomics.store(next, block, first);
    if (Atomics.compareExchange(list, FIRST, first, block) === first) return;
  }
}

if (isMainThread) {
  const slab = { list: new Int32Array(new SharedArrayBuffer(4)), next: new Int32Array(new SharedArrayBuffer(20)) };
  slab.next.set([1, 2, 3, 4]);
  const start = (role) => once(new Worker(new URL(import.meta.url), { workerData: { role, slab } }), 'message');
  const inUse = (await Promise.all([start('reader'), start('parser')])).flat();
  const fresh = allocate(slab);
  assert.ok(!inUse.includes(fresh), `block ${fresh} was handed out twice`);
  console.log('Three blocks are in use');
} else if (workerData.role === 'reader') {
  parentPort.postMessage(allocate(workerData.slab));
} else {
  const scratch = allocate(workerData.slab);
  const result = allocate(workerData.slab);
  free(workerData.slab, scratch);
  parentPort.postMessage(result);
}
