// A race-free matrix product: each thread reads both inputs and writes its own band of rows.
// Usage: matmul.mjs THREADS SIZE
import { once } from 'node:events';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

function multiplyBand({ a, b, product, size, from, to }) {
  for (let row = from; row < to; row++) {
    for (let column = 0; column < size; column++) {
      let sum = 0;
      for (let k = 0; k < size; k++) sum += a[row * size + k] * b[k * size + column];
      product[row * size + column] = sum;
    }
  }
}

if (isMainThread) {
  const [threads, size] = process.argv.slice(2).map(Number);
  const [a, b, product] = [0, 1, 2].map(() => new Float64Array(new SharedArrayBuffer(size * size * 8)));
  for (let i = 0; i < size * size; i++) {
    a[i] = i % 7;
    b[i] = i % 5;
  }
  const edge = (id) => Math.floor((id * size) / threads);
  const exits = Array.from({ length: threads }, (_, id) => {
    const band = { a, b, product, size, from: edge(id), to: edge(id + 1) };
    return once(new Worker(new URL(import.meta.url), { workerData: band }), 'exit');
  });
  await Promise.all(exits);
  console.log(product.reduce((sum, value) => sum + value, 0));
} else {
  multiplyBand(workerData);
}
