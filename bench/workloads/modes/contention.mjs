// Two threads take one lock as fast as they can. Usage: contention.mjs ROUNDS
import { isMainThread, workerData } from 'node:worker_threads';
import { Mutex } from 'heddle/sync';
import { sharedInts, startTeam, work } from './team.mjs';

if (isMainThread) {
  const total = sharedInts(1);
  await startTeam(import.meta.url, 2, { total, mutex: new Mutex(), rounds: Number(process.argv[2]) });
  console.log(total[0]);
} else {
  const { total, rounds } = workerData;
  const mutex = Mutex.from(workerData.mutex);
  for (let round = 0; round < rounds; round++) {
    mutex.withLock(() => total[0]++);
    work(50);
  }
}
