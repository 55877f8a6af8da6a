// A decoder thread hands audio samples to a player thread through a lock-free ring.
// Plain Node runs TypeScript from version 22.18.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

const HEAD = 0;
const TAIL = 1;

interface Ring {
  readonly ends: Int32Array;
  readonly slots: Int16Array;
}

function createRing(capacity: number): Ring {
  return { ends: new Int32Array(new SharedArrayBuffer(8)), slots: new Int16Array(new SharedArrayBuffer(2 * capacity)) };
}

function push({ ends, slots }: Ring, sample: number): void {
  const tail = Atomics.load(ends, TAIL);
  const full = tail - slots.length;
  while (Atomics.load(ends, HEAD) === full) Atomics.wait(ends, HEAD, full);
  Atomics.store(ends, TAIL, tail + 1);
  slots[tail % slots.length] = sample;
  Atomics.notify(ends, TAIL);
}

function pop({ ends, slots }: Ring): number {
  const head = Atomics.load(ends, HEAD);
  while (Atomics.load(ends, TAIL) === head) Atomics.wait(ends, TAIL, head);
  const sample = slots[head % slots.length];
  Atomics.store(ends, HEAD, head + 1);
  Atomics.notify(ends, HEAD);
  return sample;
}

const TUNE = [440, 494, 523];

if (isMainThread) {
  const ring = createRing(2);
  const start = (role: string) => once(new Worker(new URL(import.meta.url), { workerData: { role, ring } }), 'exit');
  await Promise.all([start('decoder'), start('player')]);
  console.log(`Played ${TUNE.length} samples`);
} else if (workerData.role === 'decoder') {
  for (const sample of TUNE) push(workerData.ring, sample);
} else {
  for (const sample of TUNE) assert.equal(pop(workerData.ring), sample);
}
