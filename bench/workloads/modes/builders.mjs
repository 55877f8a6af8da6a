// For each quantum builder, a program that it helps. Usage: builders.mjs BUILDER
import { isMainThread, workerData } from 'node:worker_threads';
import { sharedInts, startTeam, work } from './team.mjs';

const WORKERS = 4;
const [LOCK, TOTAL] = [0, 16];
const OWN = 64;

function underSpinLock(cells, ticks) {
  while (Atomics.compareExchange(cells, LOCK, 0, 1) !== 0);
  cells[TOTAL]++;
  work(ticks);
  Atomics.store(cells, LOCK, 0);
}

function writeOwnData(cells, id, accesses) {
  for (let at = 0; at < accesses; at++) cells[OWN * (id + 1) + (at % 16)] = at;
}

const PROGRAMS = {
  // Threads that find a spin lock taken.
  syncfollow({ cells }) {
    for (let round = 0; round < 20; round++) {
      underSpinLock(cells, 600);
      work(300);
    }
  },

  // A short use of shared data, and then a long one of the thread's own.
  sharing({ cells, id }) {
    for (let round = 0; round < 20; round++) {
      Atomics.add(cells, TOTAL, 1);
      writeOwnData(cells, id, 450);
    }
  },

  // Both in turn.
  syncsharing(data) {
    PROGRAMS.syncfollow(data);
    PROGRAMS.sharing(data);
  },
};

if (isMainThread) {
  const cells = sharedInts(OWN * (WORKERS + 1));
  await startTeam(import.meta.url, WORKERS, { builder: process.argv[2], cells });
  console.log(cells[TOTAL]);
} else {
  PROGRAMS[workerData.builder](workerData);
}
