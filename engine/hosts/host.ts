import { Worker } from 'node:worker_threads';
import { HeddleError } from '../protocol/error.ts';
import type { ThreadName } from '../protocol/names.ts';
import type { Services } from '../protocol/services.ts';
import type { MemoryView } from '../protocol/threads.ts';
import { Mailbox } from '../wire/mailbox.ts';
import { type Command, PAGE_BYTES, type Report } from '../wire/messages.ts';
import { builtFile } from './install.ts';
import type { TreeNode } from './tree.ts';

/** The most heap that one of the program's threads may use. */
export const HOST_HEAP_MB = 2048;

const START_PATIENCE_MS = 60_000;

export type Outcome = Exclude<Report, { type: 'service' | 'page' | 'crashed' }>;

/** A real worker in which one thread's code runs. */
export class Host {
  /** The node at which its thread is parked. */
  node: TreeNode | undefined;
  /** The thread that it ran last, whose code it has warm. */
  thread: ThreadName | undefined;
  lastUsed = 0;
  /** How many reads in a row its thread has been answered, less those that it must earn before it may guess. */
  reads = 0;
  readonly #worker: Worker;
  readonly #mailbox: Mailbox<Command, Report>;
  readonly #started = Date.now();

  constructor() {
    const memory = Mailbox.allocate();
    this.#mailbox = new Mailbox(memory, 'driver', () => this.#checkAlive());
    this.#worker = new Worker(builtFile('host.cjs'), {
      workerData: memory,
      // Nothing of this process may show through to the program.
      env: {},
      execArgv: [],
      stdout: true,
      stderr: true,
      resourceLimits: { maxOldGenerationSizeMb: HOST_HEAP_MB },
    });
    // A death is noticed by #checkAlive; this event could only arrive once the driver stopped blocking.
    this.#worker.on('error', () => {});
    this.#worker.unref();
  }

  get ready(): boolean {
    return this.#mailbox.ready;
  }

  /** Sends a command and blocks until it is done, serving whatever the host asks for meanwhile. */
  call(command: Command, services: Services, memory?: MemoryView): Outcome {
    this.#mailbox.send(command);
    for (;;) {
      const report = this.#mailbox.receive();
      if (report.type === 'crashed') throw new HeddleError('internal', `A host failed: ${report.message}`);
      if (report.type === 'page') {
        this.#mailbox.send({ type: 'result', value: memory?.readBytes(report.buffer, report.offset, PAGE_BYTES) });
        continue;
      }
      if (report.type !== 'service') return report;
      const serve = services[report.name] as (argument: unknown) => unknown;
      this.#mailbox.send({ type: 'result', value: serve.call(services, report.argument) });
    }
  }

  close(): void {
    void this.#worker.terminate();
  }

  #checkAlive(): void {
    if (!this.ready) {
      if (Date.now() - this.#started < START_PATIENCE_MS) return;
      throw new HeddleError('internal', 'A host did not start');
    }
    if (!hasStopped(this.#worker)) return;
    throw new HeddleError('limit', `Thread ${this.thread} ran out of memory (the limit is ${HOST_HEAP_MB} MB of heap)`);
  }
}

/** Node has no public way to ask this without turning the event loop. Its handle reports -1 for a stopped thread. */
export function hasStopped(worker: Worker): boolean {
  const key = Object.getOwnPropertySymbols(worker).find((symbol) => symbol.description === 'kHandle');
  if (key === undefined) return false;
  const handle = (worker as unknown as Record<symbol, { loopIdleTime?(): number } | null>)[key];
  return handle === null || handle.loopIdleTime?.() === -1;
}
