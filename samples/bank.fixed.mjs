// Two tellers, each on a worker thread, pay the day's cheques into shared accounts.
// Fixed: the deposit is one atomic step.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { watch } from 'heddle';

const ALICE = 0;
const BOB = 1;

function deposit(balances, account, amount) {
  Atomics.add(balances, account, amount);
}

if (isMainThread) {
  const balances = watch(new Int32Array(new SharedArrayBuffer(8)).fill(100), 'balances');
  const teller = (cheques) => once(new Worker(new URL(import.meta.url), { workerData: { balances, cheques } }), 'exit');
  await Promise.all([
    teller([
      { account: ALICE, amount: 10 },
      { account: BOB, amount: 50 },
    ]),
    teller([{ account: BOB, amount: 25 }]),
  ]);
  assert.equal(balances[BOB], 175, 'Bob should have both of his cheques');
  console.log(`Alice has ${balances[ALICE]} and Bob has ${balances[BOB]}`);
} else {
  const { balances, cheques } = workerData;
  for (const { account, amount } of cheques) deposit(balances, account, amount);
}
