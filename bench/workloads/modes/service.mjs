// A long-running service: each job has a new shared buffer, a channel, messages, a timer, a file call and output.
// Usage: service.mjs JOBS
import { once } from 'node:events';
import { stat } from 'node:fs/promises';
import { isMainThread, MessageChannel, parentPort, Worker, workerData } from 'node:worker_threads';

if (isMainThread) {
  const total = new Int32Array(new SharedArrayBuffer(4));
  const workers = [0, 1].map(() => new Worker(new URL(import.meta.url), { workerData: total }));
  for (let job = 0; job < Number(process.argv[2]); job++) {
    const cells = new Int32Array(new SharedArrayBuffer(1024)).fill(job);
    const { port1, port2 } = new MessageChannel();
    const watchdog = setTimeout(() => console.log('late'), 5000);
    workers[job % 2].postMessage({ cells, port: port2 }, [port2]);
    await Promise.all([once(port1, 'message'), stat('.')]);
    clearTimeout(watchdog);
    port1.close();
    console.log(cells[0]);
  }
  for (const worker of workers) worker.unref();
} else {
  parentPort.on('message', ({ cells, port }) => {
    for (let at = 1; at < 100; at++) cells[0] += cells[at];
    Atomics.add(workerData, 0, 1);
    port.postMessage('done');
  });
}
