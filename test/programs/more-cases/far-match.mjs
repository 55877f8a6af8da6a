import { Worker } from 'node:worker_threads';

const words = new Int32Array(new SharedArrayBuffer(4 * 14_000));
// The same bytes as a 1, but not aligned.
words[4500] = 256;
words[5000] = 1;
words[9000] = 2;
const between = "require('node:worker_threads').workerData.fill(7, 5001, 9000)";
new Worker(between, { eval: true, workerData: words });
console.log(words.indexOf(1), words.lastIndexOf(2));
