import type { ThreadName } from '../../protocol/names.ts';
import { noteCaveat } from '../core/caveats.ts';
import { perRun } from '../core/per-run.ts';
import type { OutputStream } from './control.ts';

// In Node a worker sends one write, and holds later ones back until its parent asks for more. If it is stopped first,
// they are lost. Here they are sent at once, so the parent keeps track of when that could have mattered.

/** By live worker: how many writes have come since the last one that it waited for. */
const writes = perRun(() => new Map<ThreadName, Record<OutputStream, number>>());

export function countWrite(worker: ThreadName, stream: OutputStream, isAwaited: boolean): void {
  const counts = writes().get(worker) ?? { stdout: 0, stderr: 0 };
  counts[stream] = isAwaited ? 0 : counts[stream] + 1;
  writes().set(worker, counts);
}

/** A worker has ended. If it was `stopped`, the current site is the call that did so. */
export function endOutput(worker: ThreadName, stopped: boolean): void {
  const counts = writes().get(worker);
  writes().delete(worker);
  if (stopped && counts !== undefined && Math.max(counts.stdout, counts.stderr) > 1) {
    noteCaveat(
      'worker-output',
      'all that a worker has printed gets out before it is stopped, which Node does not wait for',
    );
  }
}

/** This thread is ending, which stops its workers. */
export function endAllOutput(): void {
  if (writes.made()) for (const worker of [...writes().keys()]) endOutput(worker, true);
}
