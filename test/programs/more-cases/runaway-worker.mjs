import { Worker } from 'node:worker_threads';

const worker = new Worker('while (true) {}', { eval: true });
setTimeout(async () => console.log(await worker.terminate()), 1000);
