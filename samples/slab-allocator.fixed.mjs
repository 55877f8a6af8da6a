// Threads take blocks of memory from a lock-free free list, and give them back.
// Fixed: the head carries a version, so a swap fails if anything happened meanwhile.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

const FIRST = 0;

// The low byte of the head is the first free block, and the rest counts its changes.
const blockOf = (head) => head & 0xff;
const changed = (head, block) => (((head >> 8) + 1) << 8) | block;

function allocate({ list, next }) {
  for (;;) {
    const head = Atomics.load(list, FIRST);
    const following = Atomics.load(next, blockOf(head));
    if (Atomics.compareExchange(list, FIRST, head, changed(head, following)) === head) return blockOf(head);
  }
}

function free({ list, next }, block) {
  for (;;) {
    const head = Atomics.load(list, FIRST);
    Atomics.store(next, block, blockOf(head));
    if (Atomics.compareExchange(list, FIRST, head, changed(head, block)) === head) return;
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
