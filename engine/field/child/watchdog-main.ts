// A thread in every child. The main thread may be blocked for any length of time, so this one ends the process when
// its parent has gone or it has used too much memory.
import { writeSync } from 'node:fs';
import { workerData } from 'node:worker_threads';
import { OUT_OF_MEMORY, PULSE, PULSE_FD } from './messages.ts';

const LOOK_MS = 50;
const LOOKS_PER_PULSE = 4;

const { parent, megabytes } = workerData as { parent: number; megabytes: number };

function tell(signal: string): boolean {
  try {
    writeSync(PULSE_FD, signal);
    return true;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EAGAIN';
  }
}

let looks = 0;
setInterval(() => {
  const isTooLarge = process.memoryUsage.rss() > megabytes * 2 ** 20;
  if (isTooLarge) tell(OUT_OF_MEMORY);
  const isOrphan = process.ppid !== parent || (looks++ % LOOKS_PER_PULSE === 0 && !tell(PULSE));
  if (isTooLarge || isOrphan) process.kill(process.pid, 'SIGKILL');
}, LOOK_MS);
