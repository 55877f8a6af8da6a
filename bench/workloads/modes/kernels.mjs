// Race-free kernels, each with the same work for each thread. Usage: kernels.mjs KERNEL THREADS [SCALE]
import { isMainThread, workerData } from 'node:worker_threads';
import { Barrier, Mutex } from 'heddle/sync';
import { sharedInts, startTeam, work } from './team.mjs';

/** Each thread's part of the output, in elements. */
const BAND = 64;

const KERNELS = {
  // Every thread reads one input and writes its own band.
  product({ id, input, output, scale }) {
    for (let row = 0; row < BAND * scale; row++) {
      let sum = 0;
      for (let k = 0; k < 16; k++) sum += input[(row + k) % BAND] * work(60);
      output[id * BAND + (row % BAND)] = sum;
    }
  },

  // Sweeps over a band, reading the edge of the neighbour's, with a barrier after each.
  stencil({ id, count, input, output, barrier, scale }) {
    for (let sweep = 0; sweep < 4 * scale; sweep++) {
      const [from, to] = sweep % 2 === 0 ? [input, output] : [output, input];
      for (let at = id * BAND; at < (id + 1) * BAND; at++) {
        to[at] = from[at] + from[(at + 1) % (count * BAND)] + work(300);
      }
      barrier.wait();
    }
  },

  // Each thread keeps publishing its progress, and looking at that of the one before it.
  relay({ id, count, output, scale }) {
    for (let step = 1; step <= 64 * scale; step++) {
      work(700 + 10 * id);
      Atomics.store(output, id * BAND, step);
      work(700);
      Atomics.load(output, ((id + count - 1) % count) * BAND);
    }
  },

  // Jobs are taken from a queue under a lock.
  queue({ count, input, output, mutex, scale }) {
    for (;;) {
      const job = mutex.withLock(() => input[0]++);
      if (job >= 4 * count * scale) return;
      output[16 * (job % (4 * count))] = work(20_000);
    }
  },

  // Private work, with now and then an atomic add to one of a few shared bins.
  histogram({ id, output, scale }) {
    for (let item = 0; item < 16 * scale; item++) {
      work(4000 + 100 * ((id * 7 + item * 13) % 20));
      Atomics.add(output, 16 * ((id + item * 3) % 16), 1);
    }
  },
};

if (isMainThread) {
  const [kernel, threads, scale = 1] = process.argv.slice(2);
  const count = Number(threads);
  const input = Array.from({ length: BAND * Math.max(count, 4) }, (_, at) => at % 7);
  const data = {
    kernel,
    scale: Number(scale),
    input: sharedInts(input.length),
    output: sharedInts(input.length),
    mutex: new Mutex('queue'),
    barrier: new Barrier(count),
  };
  data.input.set(input);
  await startTeam(import.meta.url, count, data);
  console.log(new Int32Array(data.output).reduce((hash, value) => Math.imul(hash, 31) + value, 0));
} else {
  const { kernel, mutex, barrier } = workerData;
  KERNELS[kernel]({ ...workerData, mutex: Mutex.from(mutex), barrier: Barrier.from(barrier) });
}
