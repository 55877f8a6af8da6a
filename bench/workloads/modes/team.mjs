// What the programs of this folder share.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';

export const sharedInts = (length) => new Int32Array(new SharedArrayBuffer(4 * length));

/** Private computation: `ticks` turns of a loop. */
export function work(ticks) {
  let state = 1;
  for (let turn = 0; turn < ticks; turn++) state = Math.imul(state, 31) + turn;
  return state;
}

/** Runs the module at `url` in `count` workers, each with its own `id`. Resolves when all have exited. */
export function startTeam(url, count, data) {
  const exits = [];
  for (let id = 0; id < count; id++) {
    exits.push(once(new Worker(new URL(url), { workerData: { ...data, id, count } }), 'exit'));
  }
  return Promise.all(exits);
}
