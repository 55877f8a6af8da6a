// Programs whose number of distinct interleavings is known (see METHODS.md).
// Usage: traces.mjs readers|lastzero|indexer N, or traces.mjs counter THREADS ADDS
import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

const programs = {
  readers: {
    threads: (n) => n + 1,
    run(cells, id) {
      if (id === 0) return Atomics.store(cells, 0, 42);
      Atomics.load(cells, id);
      Atomics.load(cells, 0);
    },
  },
  lastzero: {
    threads: (n) => n + 1,
    run(cells, id, n) {
      if (id > 0) return Atomics.store(cells, id, Atomics.load(cells, id - 1) + 1);
      let at = n;
      while (Atomics.load(cells, at) !== 0) at--;
    },
  },
  indexer: {
    threads: (n) => n,
    run(cells, id) {
      for (let round = 1; round <= 4; round++) {
        const value = 11 * round + id;
        let slot = (value * 7) % 128;
        while (Atomics.compareExchange(cells, slot, 0, value) !== 0) slot = (slot + 1) % 128;
      }
    },
  },
  counter: {
    threads: (n) => n,
    run(cells, _id, _n, adds) {
      for (let i = 0; i < adds; i++) Atomics.add(cells, 0, 1);
    },
  },
};

if (isMainThread) {
  const name = process.argv[2];
  const [n, adds] = process.argv.slice(3).map(Number);
  const cells = new Int32Array(new SharedArrayBuffer(128 * 4));
  const exits = Array.from({ length: programs[name].threads(n) }, (_, id) =>
    once(new Worker(new URL(import.meta.url), { workerData: { name, cells, id, n, adds } }), 'exit'),
  );
  await Promise.all(exits);
  console.log('done');
} else {
  const { name, cells, id, n, adds } = workerData;
  programs[name].run(cells, id, n, adds);
}
