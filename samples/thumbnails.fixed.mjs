// A pool of two workers makes thumbnails. Requests go to the workers in turn.
// Fixed: each request has an id, and its reply carries that id back.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread, parentPort, Worker } from 'node:worker_threads';

class Pool {
  #workers = [new Worker(new URL(import.meta.url)), new Worker(new URL(import.meta.url))];
  #pending = new Map();
  #sent = 0;

  constructor() {
    for (const worker of this.#workers) worker.on('message', (reply) => this.#settle(reply));
  }

  resize(photo) {
    const id = this.#sent++;
    this.#workers[id % this.#workers.length].postMessage({ id, photo });
    return new Promise((resolve) => this.#pending.set(id, resolve));
  }

  close() {
    return Promise.all(this.#workers.map((worker) => worker.terminate()));
  }

  #settle({ id, thumbnail }) {
    this.#pending.get(id)(thumbnail);
    this.#pending.delete(id);
  }
}

if (isMainThread) {
  const pool = new Pool();
  await Promise.all([pool.resize('warm-up.jpg'), pool.resize('warm-up.jpg')]);
  const thumbnails = await Promise.all([pool.resize('cat.jpg'), sleep(30).then(() => pool.resize('dog.jpg'))]);
  await pool.close();
  assert.deepEqual(thumbnails, ['small cat.jpg', 'small dog.jpg']);
  console.log(thumbnails.join('\n'));
} else {
  parentPort.on('message', ({ id, photo }) => parentPort.postMessage({ id, thumbnail: `small ${photo}` }));
}
