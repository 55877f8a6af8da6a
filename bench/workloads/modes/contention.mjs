// Two threads take one lock as fast as they can. Usage: contention.mjs ROUNDS
import { isMainThread, workerData } from 'node:worker_threads';
import { Mutex } from 'heddle/sync';
import { sharedInts, startTeam, work } from './team.mjs';

if (isMainThread) {
  const count = sharedInts(1);
  await startTeam(import.meta.url, 2, { count, mutex: new Mutex(), rounds: Number(process.argv[2]) });
  console.log(count[0]);
} else {
  const { count, rounds } = workerData;
  const mutex = Mutex.from(workerData.mutex);
  for (let round = 0; round < rounds; round++) {
    mutex.withLock(() => count[0]++);
    work(50);
  }
}
