// Workers in a ring each lock their own account and then the next, several times.
import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

function withLock(locks, index, action) {
  while (Atomics.compareExchange(locks, index, 0, 1) !== 0) Atomics.wait(locks, index, 1);
  action();
  Atomics.store(locks, index, 0);
  Atomics.notify(locks, index, 1);
}

if (isMainThread) {
  const [accounts = 2, rounds = 1] = process.argv.slice(2).map(Number);
  const locks = new Int32Array(new SharedArrayBuffer(4 * accounts));
  const balances = new Int32Array(new SharedArrayBuffer(4 * accounts));
  const start = (_, from) =>
    once(new Worker(new URL(import.meta.url), { workerData: { locks, balances, from, rounds } }), 'exit');
  await Promise.all(Array.from({ length: accounts }, start));
  console.log(balances.join(' '));
} else {
  const { locks, balances, from, rounds } = workerData;
  const to = (from + 1) % locks.length;
  for (let round = 0; round < rounds; round++) {
    withLock(locks, from, () =>
      withLock(locks, to, () => {
        balances[from] -= from + 1;
        balances[to] += from + 1;
      }),
    );
  }
}
