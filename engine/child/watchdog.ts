import { Worker } from 'node:worker_threads';
import { builtFile } from '../hosts/install.ts';

/** What a Supervisor tells its child on the command line. */
export interface Supervision {
  /** The supervisor's process id. */
  readonly parent: number;
  readonly megabytes: number;
}

/**
 * The first thing that a supervised child does. From then on it ends when its parent has gone, or it grows too large.
 */
export function startWatchdog(): Supervision {
  // Ctrl-C reaches the whole process group, and it is for the parent to say what then happens.
  process.on('SIGINT', () => {});
  const [parent, megabytes] = process.argv.slice(2).map(Number);
  const supervision = { parent, megabytes };
  new Worker(builtFile('watchdog.js'), { workerData: supervision });
  return supervision;
}
