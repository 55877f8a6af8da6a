import { linkSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname } from 'node:path';
import { HeddleError } from '../protocol/error.ts';
import { reasonOf } from './atomic-write.ts';

const RETRY_MS = 15;

/** A holder writes its name as it makes the file, so one that has been empty for this long has no holder. */
const EMPTY_MS = 5000;

function holderOf(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return undefined;
  }
}

/** Only a holder on this machine can be known to have died. */
function hasDied(holder: string): boolean {
  const [pid, host] = holder.split(' ');
  if (host !== hostname()) return false;
  try {
    process.kill(Number(pid), 0);
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}

function isOld(path: string): boolean {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats !== undefined && Date.now() - stats.mtimeMs > EMPTY_MS;
}

function tryCreate(path: string, holder: string): boolean {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, holder, { flag: 'wx' });
    return true;
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (code === 'EEXIST' && syscall === 'open') return false;
    // On a full disk the file is made, and only its text does not fit.
    if (syscall === 'write' || syscall === 'close') rmSync(path, { force: true });
    throw new HeddleError('io', `Cannot write in ${dirname(path)}: ${reasonOf(error)}`);
  }
}

/** Moves the file aside first, since another process may have replaced it with a lock that is alive. */
function removeStale(path: string, stale: string): void {
  const aside = `${path}.${process.pid}`;
  try {
    renameSync(path, aside);
    if (holderOf(aside) !== stale) linkSync(aside, path);
  } catch {
    // Another process got there first.
  }
  rmSync(aside, { force: true });
}

/** Takes a lock file, waiting up to `patienceMs` for it, and returns what releases it. `what` names it in errors. */
export function takeLock(path: string, what: string, patienceMs: number): () => void {
  const deadline = Date.now() + patienceMs;
  while (!tryCreate(path, `${process.pid} ${hostname()}`)) {
    const holder = holderOf(path);
    if (holder !== undefined && (holder === '' ? isOld(path) : hasDied(holder))) removeStale(path, holder);
    else if (Date.now() < deadline) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
    else {
      const pid = holder?.split(' ')[0] || 'unknown';
      throw new HeddleError('io', `${what} is in use by process ${pid}. If that is not so, delete ${path}`);
    }
  }
  return () => rmSync(path, { force: true });
}
