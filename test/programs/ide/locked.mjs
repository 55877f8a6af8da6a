import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { Mutex } from 'heddle/sync';

if (isMainThread) {
  const total = new Int32Array(new SharedArrayBuffer(4));
  const lock = new Mutex('total');
  const start = (amount) => once(new Worker(new URL(import.meta.url), { workerData: { total, lock, amount } }), 'exit');
  await Promise.all([start(1), start(10)]);
  console.log(`total ${total[0]}`);
} else {
  const { total, lock, amount } = workerData;
  const mutex = Mutex.from(lock);
  mutex.lock();
  const seen = total[0];
  total[0] = seen + amount;
  mutex.unlock();
}
