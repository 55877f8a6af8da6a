import { isMainThread } from 'node:worker_threads';

let current: string | undefined;

export function currentTimeZone(): string {
  current ??= process.env.TZ || (Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'UTC');
  return current;
}

/**
 * Moves this process to a time zone, which hosts take on when they start, and returns whether that was a change.
 * Only the main thread can; an engine in a worker relies on it having done so.
 */
export function adoptTimeZone(wanted: string): boolean {
  if (!isMainThread || wanted === currentTimeZone()) return false;
  process.env.TZ = wanted;
  current = wanted;
  return true;
}
