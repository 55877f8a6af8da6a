// For each policy of `turns`, a program that it helps. Usage: policies.mjs POLICY
import { isMainThread, workerData } from 'node:worker_threads';
import { Condition, Mutex } from 'heddle/sync';
import { sharedInts, startTeam, work } from './team.mjs';

const WORKERS = 4;
const BLOCKS = 16;
const [QUEUED, DONE, LEFT] = [WORKERS, WORKERS + 1, WORKERS + 2];

const PROGRAMS = {
  // Workers that never synchronise.
  'create-all': { worker: () => work(200_000) },

  // Short critical sections between long computations.
  'cs-whole': {
    worker({ id, mutex, cells }) {
      for (let round = 0; round < 10; round++) {
        work(20_000);
        mutex.withLock(() => cells[id]++);
      }
    },
  },

  // A producer reads blocks quickly, and consumers compress them slowly, as in pbzip2.
  'wake-amap': {
    main({ mutex, condition, cells }) {
      // Opening the file takes long enough for every consumer to be waiting.
      Atomics.wait(cells, LEFT, 0, 1);
      for (let block = 0; block < BLOCKS; block++) {
        work(500);
        mutex.withLock(() => cells[QUEUED]++);
        condition.notifyOne();
      }
      mutex.withLock(() => cells[DONE]++);
      condition.notifyAll();
    },
    worker({ id, mutex, condition, cells }) {
      for (;;) {
        mutex.lock();
        condition.waitUntil(mutex, () => cells[QUEUED] > 0 || cells[DONE] > 0);
        const hasBlock = cells[QUEUED] > 0;
        if (hasBlock) cells[QUEUED]--;
        mutex.unlock();
        if (!hasBlock) return;
        work(100_000);
        cells[id]++;
      }
    },
  },

  // The last worker to finish a phase wakes the main thread, and all go on to more work.
  'branched-wake': {
    main({ cells }) {
      Atomics.wait(cells, DONE, 0);
      work(100_000);
    },
    worker({ cells }) {
      work(10_000);
      if (Atomics.add(cells, LEFT, 1) === WORKERS - 1) Atomics.notify(cells, DONE);
      work(100_000);
    },
  },

  // One worker wakes the main thread, whose work can then overlap that of the others.
  'boost-blocked': {
    main({ cells }) {
      Atomics.wait(cells, DONE, 0);
      work(100_000);
    },
    worker({ id, cells }) {
      work(10_000);
      Atomics.add(cells, LEFT, 1);
      Atomics.notify(cells, id === WORKERS - 1 ? DONE : QUEUED);
      work(100_000);
    },
  },
};

if (isMainThread) {
  const shared = {
    policy: process.argv[2],
    mutex: new Mutex('queue'),
    condition: new Condition('not empty'),
    cells: sharedInts(WORKERS + 3),
  };
  const exits = startTeam(import.meta.url, WORKERS, shared);
  PROGRAMS[shared.policy].main?.(shared);
  await exits;
  console.log(shared.cells.slice(0, WORKERS).join(' '));
} else {
  const { policy, mutex, condition } = workerData;
  PROGRAMS[policy].worker({
    ...workerData,
    mutex: Mutex.from(mutex),
    condition: Condition.from(condition),
  });
}
