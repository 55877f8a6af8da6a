// Reads lines of "ACCOUNT AMOUNT", has one of two workers book each, and prints the account's balance.
import { createInterface } from 'node:readline';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

if (isMainThread) {
  const balances = new Int32Array(new SharedArrayBuffer(4 * 64));
  const workers = [0, 1].map(() => new Worker(new URL(import.meta.url), { workerData: balances }));
  let booked = 0;
  for await (const line of createInterface({ input: process.stdin })) {
    const [account, amount] = line.split(' ').map(Number);
    const worker = workers[booked++ % 2];
    worker.postMessage({ account, amount });
    console.log(`${account} ${await new Promise((resolve) => worker.once('message', resolve))}`);
  }
  for (const worker of workers) worker.postMessage(null);
} else {
  parentPort.on('message', (order) => {
    if (order === null) parentPort.close();
    else parentPort.postMessage(Atomics.add(workerData, order.account, order.amount) + order.amount);
  });
}
