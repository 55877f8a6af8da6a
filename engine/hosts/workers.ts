import { Worker } from 'node:worker_threads';
import { Mailbox } from '../wire/mailbox.ts';
import type { HostData } from '../wire/messages.ts';
import { HOST_HEAP_MB, type HostThread } from './host.ts';
import { builtFile } from './install.ts';

/** Whether a host begins by running a job of a search. */
export type Role = 'host' | 'job';

/** A job has its trees and runs in its host's heap, beside a thread of the program. */
const HEAP_MB: Readonly<Record<Role, number>> = { host: HOST_HEAP_MB, job: 2 * HOST_HEAP_MB };

/** The network is Node's own code over virtual handles: see resources/net/guest/internals.ts. */
export const HOST_FLAGS: string[] = ['--expose-internals'];

/** The real worker behind a host. */
export class HostWorker implements HostThread {
  readonly mailbox = Mailbox.allocate();
  readonly worker: Worker;
  /** Settles once the worker has ended, with the error that ended it if there was one. */
  readonly ended: Promise<NodeJS.ErrnoException | undefined>;

  constructor(
    role: Role,
    readonly heapMegabytes = HEAP_MB[role],
  ) {
    this.worker = new Worker(builtFile('host.cjs'), {
      workerData: { mailbox: this.mailbox, runsJob: role === 'job' } satisfies HostData,
      // Nothing of this process may show through to the program.
      env: {},
      execArgv: HOST_FLAGS,
      stdout: true,
      stderr: true,
      resourceLimits: { maxOldGenerationSizeMb: heapMegabytes },
    });
    // A driver that blocks does not get these events, and has to ask `hasStopped`.
    this.ended = new Promise((resolve) => this.worker.on('error', resolve).on('exit', () => resolve(undefined)));
    this.worker.unref();
  }

  hasStopped(): boolean {
    return hasStopped(this.worker);
  }

  close(): void {
    closing.add(this);
    void this.worker.terminate().then(() => closing.delete(this));
  }
}

const closing = new Set<HostWorker>();

/** Whether a host that has been closed is still running, as it does to the end of a native call. */
export const hasLingeringHost = (): boolean => closing.size > 0;

const spares = new Map<Role, HostWorker>();

/** Starts a host in the background, for whoever next needs one. Call it early, before there is work for it. */
export function prewarmHost(role: Role = 'host'): void {
  if (!spares.has(role)) spares.set(role, new HostWorker(role));
}

export function discardSpares(): void {
  for (const spare of spares.values()) spare.close();
  spares.clear();
}

/** A host that has run nothing, with the usual heap for its role or with `leastHeap` MB if that is more. */
export function freshWorker(role: Role = 'host', leastHeap = 0): HostWorker {
  if (leastHeap > HEAP_MB[role]) return new HostWorker(role, Math.ceil(leastHeap));
  const spare = spares.get(role);
  spares.delete(role);
  return spare ?? new HostWorker(role);
}

/** Node has no public way to ask this without turning the event loop. Its handle reports -1 for a stopped thread. */
export function hasStopped(worker: Worker): boolean {
  const key = Object.getOwnPropertySymbols(worker).find((symbol) => symbol.description === 'kHandle');
  if (key === undefined) return false;
  const handle = (worker as unknown as Record<symbol, { loopIdleTime?(): number } | null>)[key];
  return handle === null || handle.loopIdleTime?.() === -1;
}
