// The results of waits and notifications.
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

if (isMainThread) {
  const cells = new Int32Array(new SharedArrayBuffer(8));
  const wide = new BigInt64Array(cells.buffer);
  const alive = setTimeout(() => {}, 60_000);
  console.log(Atomics.notify(cells, 0), Atomics.notify(new Int32Array(1), 0));
  console.log(Atomics.wait(cells, 0, 1), Atomics.wait(cells, '1', 2 ** 32, 1), Atomics.wait(wide, 0, 0n, -5));
  console.log(Atomics.waitAsync(cells, 0, 1), Atomics.waitAsync(cells, 0, 0, 0));
  console.log(await Atomics.waitAsync(cells, 0, 0, 2).value);

  const waits = [Atomics.waitAsync(cells, 0, 0), Atomics.waitAsync(wide, 0, 0n, Number.NaN)];
  console.log(Atomics.notify(cells, 0, -1), Atomics.notify(cells, 1), Atomics.notify(cells, 0, 1.9));
  console.log(waits[0].async, await waits[0].value);
  const worker = new Worker(new URL(import.meta.url), { workerData: cells });
  console.log(await Promise.all([once(worker, 'message'), waits[1].value]));

  for (const attempt of [
    () => Atomics.wait(new Int32Array(1), 0, 0),
    () => Atomics.wait(new Uint32Array(cells.buffer), 0, 0),
    () => Atomics.wait(cells, 2, 0),
    () => Atomics.wait(wide, 0, 0),
    () => Atomics.notify(new Int16Array(cells.buffer), 0),
    () => Atomics.waitAsync(new DataView(cells.buffer), 0, 0),
  ]) {
    try {
      attempt();
    } catch (error) {
      console.log(String(error));
    }
  }
  clearTimeout(alive);
  // This one does not keep the program alive.
  Atomics.waitAsync(cells, 0, 0);
} else {
  parentPort.postMessage(Atomics.notify(workerData, 0));
}
