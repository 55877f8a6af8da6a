import { setImmediate as breathe } from 'node:timers/promises';
import type { Engine } from '../hosts/engine.ts';
import { HOST_HEAP_MB, outOfMemory } from '../hosts/host.ts';
import { freshWorker, type HostWorker } from '../hosts/workers.ts';
import type { FromJob, HostErrand, JobBrief, ToJob } from '../in-process/messages.ts';
import { Signals } from '../in-process/signals.ts';
import { HeddleError } from '../protocol/error.ts';
import { serve } from '../protocol/services.ts';
import { Mailbox } from '../wire/mailbox.ts';
import type { Slice, SliceResult } from './slice.ts';

export type { JobBrief } from '../in-process/messages.ts';

/** One explorer with its own trees and hosts, wherever it runs. It is given one slice at a time. */
export interface Job {
  run(slice: Slice): Promise<SliceResult>;
  /** Has a slice that is under way end at once, with what it has found. The job is of no more use. */
  interrupt?(): void;
  /** Ends the job. A slice that is under way need not settle. */
  close(): void;
}

/** How long a job may keep the event loop from Ctrl-C and from the other jobs. */
export const BREATH_MS = 4;

/** The heap that each MB of trees may take, with the runs that are kept beside them and the garbage of a pruning. */
const HEAP_PER_TREE = 2.5;

/** A job that lodges in a host of this process. It is given its code and inputs by `engine`, in this thread. */
export class LodgedJob implements Job {
  readonly #engine: Engine;
  readonly #home: HostWorker;
  readonly #mailbox: Mailbox<ToJob, FromJob>;
  readonly #signals: Signals;
  readonly #hosts = new Map<number, HostWorker>();
  /** Whether its host goes to the engine afterwards, with the program's code warm. */
  readonly #leavesHost: boolean;
  #brief: JobBrief | undefined;
  #hostsStarted = 0;
  #isResting = false;
  #death: Error | undefined;
  #wake = (): void => {};

  constructor(brief: JobBrief, engine: Engine) {
    this.#brief = brief;
    this.#leavesHost = brief.job === 0;
    this.#engine = engine;
    this.#home = freshWorker('job', HOST_HEAP_MB + HEAP_PER_TREE * brief.treeMegabytes);
    this.#mailbox = new Mailbox(this.#home.mailbox, 'driver', { onSilence: () => this.#checkAlive() });
    this.#signals = new Signals(this.#home.signals as SharedArrayBuffer);
    this.#home.worker.on('message', () => this.#wake());
    void this.#home.ended.then((error) => {
      this.#death ??= this.#causeOfDeath(error);
      this.#wake();
    });
  }

  /** With `stream`, the job first forgets all but its trees, and draws from that stream of randomness. */
  async run(slice: Slice, stream?: number): Promise<SliceResult> {
    const brief = this.#brief;
    this.#brief = undefined;
    this.#isResting = false;
    this.#mailbox.send({ type: 'slice', slice, brief, stream: stream ?? brief?.job });
    for (let breathed = performance.now(); ; ) {
      while (!this.#mailbox.expect()) {
        await this.#knock();
        breathed = performance.now();
      }
      const result = this.#answer(this.#mailbox.receive());
      this.#isResting = result !== undefined;
      if (result !== undefined) return result;
      if (performance.now() - breathed < BREATH_MS) continue;
      await breathe();
      breathed = performance.now();
    }
  }

  interrupt(): void {
    this.#signals.stop();
  }

  close(): void {
    for (const host of this.#hosts.values()) host.close();
    this.#hosts.clear();
    this.#death = new HeddleError('internal', 'The job has been closed');
    this.#home.worker.removeAllListeners('message').unref();
    if (this.#leavesHost && this.#isResting) {
      this.#mailbox.send({ type: 'leave' });
      this.#mailbox.receive();
      this.#engine.adopt(this.#home);
    } else {
      this.#home.close();
    }
  }

  #knock(): Promise<void> {
    if (this.#death !== undefined) throw this.#death;
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }

  /** Returns the slice's result, once that is what has come. */
  #answer(message: FromJob): SliceResult | undefined {
    if (this.#death !== undefined) throw this.#death;
    if (message.type === 'sliced') return message.result;
    if (message.type === 'failed') throw new HeddleError(message.code, message.message, message.location);
    if (message.type === 'crashed') throw new HeddleError('internal', `A job failed: ${message.message}`);
    if (message.type === 'left') throw new HeddleError('internal', 'A job left in the middle of a slice');
    const value =
      message.type === 'service' ? serve(this.#engine.services, message.name, message.argument) : this.#run(message);
    this.#mailbox.send({ type: 'result', value });
    return undefined;
  }

  #run(errand: HostErrand): number | boolean {
    if (errand.type === 'start-host') {
      const host = freshWorker();
      this.#hosts.set(++this.#hostsStarted, host);
      this.#home.worker.postMessage(host.mailbox);
      return this.#hostsStarted;
    }
    const host = this.#hosts.get(errand.host) as HostWorker;
    if (errand.type === 'check-host') return host.hasStopped();
    host.close();
    return this.#hosts.delete(errand.host);
  }

  /** For the short waits that block, during which no event can say so. */
  #checkAlive(): void {
    if (this.#home.hasStopped()) throw this.#causeOfDeath(undefined);
  }

  #causeOfDeath(error: NodeJS.ErrnoException | undefined): HeddleError {
    if (error?.code !== 'ERR_WORKER_OUT_OF_MEMORY') {
      return new HeddleError('internal', `A job failed: ${error?.stack ?? 'its worker exited'}`);
    }
    const thread = this.#signals.running;
    if (thread !== undefined) return outOfMemory(thread, this.#home.heapMegabytes);
    return new HeddleError('limit', 'A job ran out of memory; try a lower --memory or --max-steps');
  }
}
