import { writeSync } from 'node:fs';
import { OUT_OF_MEMORY, PULSE_FD } from './messages.ts';

/** Hosts may be in the middle of anything, so there is no tidy way out. */
export function killSelf(): never {
  process.kill(process.pid, 'SIGKILL');
  throw new Error('This process has been ended');
}

/** False if the parent no longer listens. */
export function signalParent(signal: string): boolean {
  try {
    writeSync(PULSE_FD, signal);
    return true;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EAGAIN';
  }
}

/** Ends the process if it is too large. V8's own limit would leave out buffers, and the heaps of other threads. */
export function checkMemory(megabytes: number): void {
  if (process.memoryUsage.rss() <= megabytes * 2 ** 20) return;
  signalParent(OUT_OF_MEMORY);
  killSelf();
}
