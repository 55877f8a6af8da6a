// For each line "N", two workers add N to a total with no lock. A line "check" asserts the total, and so does "N!".
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

if (isMainThread) {
  const total = new Int32Array(new SharedArrayBuffer(4));
  const workers = [0, 1].map(() => new Worker(new URL(import.meta.url), { workerData: total }));
  let expected = 0;
  for await (const line of createInterface({ input: process.stdin })) {
    const count = Number.parseInt(line, 10) || 0;
    expected += 2 * count;
    for (const worker of workers) worker.postMessage(count);
    await Promise.all(workers.map((worker) => once(worker, 'message')));
    if (line === 'check' || line.endsWith('!')) assert.equal(total[0], expected);
    if (line === 'crash') throw new Error('asked to crash');
    console.log(`did ${line}`);
  }
  await Promise.all(workers.map((worker) => worker.terminate()));
} else {
  parentPort.on('message', (count) => {
    for (let added = 0; added < count; added++) workerData[0]++;
    parentPort.postMessage('done');
  });
}
