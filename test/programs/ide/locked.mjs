import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { Mutex } from 'heddle/sync';

if (isMainThread) {
  const total = new Int32Array(new SharedArrayBuffer(4));
  const { buffer } = new Mutex();
  const start = (amount) => once(new Worker(new URL(import.meta.url), { workerData: { total, buffer, amount } }), 'exit');
  await Promise.all([start(1), start(10)]);
  console.log(`total ${total[0]}`);
} else {
  const { total, buffer, amount } = workerData;
  const mutex = new Mutex({ buffer, name: 'total' });
  mutex.lock();
  const seen = total[0];
  total[0] = seen + amount;
  mutex.unlock();
}
