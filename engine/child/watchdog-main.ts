// A thread in every child. The main thread may be blocked for any length of time, so this one ends the process when
// its parent has gone or it has used too much memory.

import { workerData } from 'node:worker_threads';
import { checkMemory, killSelf, signalParent } from './limits.ts';
import { PULSE } from './messages.ts';
import type { Supervision } from './watchdog.ts';

const LOOK_MS = 50;
const LOOKS_PER_PULSE = 4;

const { parent, megabytes } = workerData as Supervision;

let looks = 0;
setInterval(() => {
  checkMemory(megabytes);
  if (process.ppid !== parent || (looks++ % LOOKS_PER_PULSE === 0 && !signalParent(PULSE))) killSelf();
}, LOOK_MS);
