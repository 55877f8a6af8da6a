import { HeddleError } from '../protocol/error.ts';
import type { ThreadName } from '../protocol/names.ts';
import type { Request } from '../protocol/request.ts';
import { type Services, serve } from '../protocol/services.ts';
import { NO_SITE, type SiteId } from '../protocol/source.ts';
import { StuckError } from '../protocol/stuck.ts';
import type { MachineView } from '../protocol/threads.ts';
import { SILENCE_MS } from '../wire/condition.ts';
import { Mailbox } from '../wire/mailbox.ts';
import { type Command, isFinal, PAGE_BYTES, type Report } from '../wire/messages.ts';
import { isPastPatience } from './patience.ts';
import type { TreeNode } from './tree.ts';

/** The most heap that one of the program's threads may use. */
export const HOST_HEAP_MB = 2048;

const START_TIMEOUT_MS = 60_000;

/** The report that ends a call of a host. */
export type HostReply = Exclude<Report, { type: 'service' | 'page' | 'crashed' }>;

/** Where one thread's code runs. */
export abstract class Host {
  /** The node at which its thread is parked. */
  node: TreeNode | undefined;
  /** The thread that it ran last, whose code it has warm. */
  thread: ThreadName | undefined;
  /** Of the last step that the driver has from that thread. */
  site: SiteId = NO_SITE;
  lastUsed = 0;
  /** How many reads in a row its thread has been answered, less those that it must make before it may speculate. */
  reads = 0;

  abstract get ready(): boolean;
  /** Carries out a command, serving whatever the guest asks for meanwhile. */
  abstract call(command: Command, services: Services, view?: MachineView): HostReply;
  /** Whether a thread that was stopped at this request can be given its answer later. */
  abstract waitsAt(request: Request): boolean;
  abstract close(): void;
}

/** A real worker that has been started as a host. */
export interface HostThread {
  readonly mailbox: SharedArrayBuffer;
  hasStopped(): boolean;
  close(): void;
}

/** A host in a worker of its own. Its thread can be parked anywhere, and each call is a hand-off. */
export class WorkerHost extends Host {
  readonly #worker: HostThread;
  readonly #mailbox: Mailbox<Command, Report>;
  readonly #started = Date.now();
  #services: Services | undefined;
  #silentMs = 0;

  constructor(worker: HostThread) {
    super();
    this.#worker = worker;
    this.#mailbox = new Mailbox(worker.mailbox, 'driver', { onSilence: () => this.#checkAlive() });
  }

  get ready(): boolean {
    return this.#mailbox.ready;
  }

  call(command: Command, services: Services, view?: MachineView): HostReply {
    this.#mailbox.send(command);
    this.#services = services;
    for (;;) {
      this.#silentMs = 0;
      const report = this.#mailbox.receive();
      if (report.type === 'crashed') throw new HeddleError('internal', `A host failed: ${report.message}`);
      if (report.type === 'page') {
        this.#mailbox.send({ type: 'result', value: view?.readBytes(report.buffer, report.offset, PAGE_BYTES) });
        continue;
      }
      if (report.type !== 'service') return report;
      this.#mailbox.send({ type: 'result', value: serve(services, report.name, report.argument) });
    }
  }

  waitsAt(request: Request): boolean {
    return !isFinal(request);
  }

  close(): void {
    this.#worker.close();
  }

  #checkAlive(): void {
    if (!this.ready) {
      if (Date.now() - this.#started < START_TIMEOUT_MS) return;
      throw new HeddleError('internal', 'A host did not start');
    }
    if (this.#worker.hasStopped()) throw outOfMemory(this.thread, HOST_HEAP_MB);
    this.#silentMs += SILENCE_MS;
    const seconds = this.#silentMs / 1000;
    if (!isPastPatience(seconds)) return;
    throw new StuckError({
      thread: this.thread as ThreadName,
      after: this.#services?.site(this.site) ?? undefined,
      seconds,
    });
  }
}

export function outOfMemory(thread: ThreadName | undefined, megabytes: number): HeddleError {
  return new HeddleError('limit', `Thread ${thread} ran out of memory (the limit is ${megabytes} MB of heap)`);
}
