import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { type Job, type JobBrief, type Running, YIELD_EVERY_MS } from '../explore/job.ts';
import type { Slice, SliceResult } from '../explore/slice.ts';
import type { Engine } from '../hosts/engine.ts';
import { HOST_HEAP_MB, outOfMemory } from '../hosts/host.ts';
import { freshWorker, type HostWorker } from '../hosts/workers.ts';
import { HeddleError } from '../protocol/error.ts';
import { serve } from '../protocol/services.ts';
import { Mailbox } from '../wire/mailbox.ts';
import type { FromJob, HostControl, ToJob } from './messages.ts';
import { Signals } from './signals.ts';

/** The heap that each MB of trees may take, with the runs that are kept beside them and the garbage of a pruning. */
const HEAP_PER_TREE = 2.5;

/** A job that runs inside a host, as the thread that starts it sees it. `engine` serves it code and inputs from here. */
export class InProcessJob implements Job {
  readonly #engine: Engine;
  readonly #jobHost: HostWorker;
  readonly #mailbox: Mailbox<ToJob, FromJob>;
  readonly #signals = new Signals(Signals.allocate());
  readonly #hosts = new Map<number, HostWorker>();
  /** Whether its host goes to the engine afterwards, with the program's code warm. */
  readonly #donatesHost: boolean;
  #brief: JobBrief | undefined;
  #hostsStarted = 0;
  #isIdle = false;
  #death: Error | undefined;
  #wake = (): void => {};

  constructor(brief: JobBrief, engine: Engine) {
    this.#brief = brief;
    this.#donatesHost = brief.job === 0;
    this.#engine = engine;
    this.#jobHost = freshWorker('job', HOST_HEAP_MB + HEAP_PER_TREE * brief.treeMegabytes);
    this.#mailbox = new Mailbox(this.#jobHost.mailbox, 'driver', { onSilence: () => this.#checkAlive() });
    this.#jobHost.worker.postMessage(this.#signals.memory);
    this.#jobHost.worker.on('message', () => this.#wake());
    void this.#jobHost.ended.then((error) => {
      this.#death ??= this.#causeOfDeath(error);
      this.#wake();
    });
  }

  /** With `stream`, the job first forgets all but its trees, and draws from that stream of randomness. */
  async run(slice: Slice, stream?: number): Promise<SliceResult> {
    const brief = this.#brief;
    this.#brief = undefined;
    this.#isIdle = false;
    if (slice.finishes) this.#signals.resume();
    this.#mailbox.send({ type: 'slice', slice, brief, stream: stream ?? brief?.job });
    for (let yieldedAt = performance.now(); ; ) {
      while (!this.#mailbox.expect()) {
        await this.#nextWake();
        yieldedAt = performance.now();
      }
      const message = this.#mailbox.receive();
      if (message.type === 'gateway') {
        const value = await this.#engine.gateway?.askLater(message.question);
        if (this.#death !== undefined) throw this.#death;
        this.#mailbox.send({ type: 'result', value });
        continue;
      }
      const result = this.#answer(message);
      this.#isIdle = result !== undefined;
      if (result !== undefined) return result;
      if (performance.now() - yieldedAt < YIELD_EVERY_MS) continue;
      await yieldToEventLoop();
      yieldedAt = performance.now();
    }
  }

  get hasFullRun(): boolean {
    return this.#signals.hasFullRun;
  }

  running(): Running | undefined {
    const { running: thread, site, beat } = this.#signals;
    return thread === undefined ? undefined : { thread, site, beat };
  }

  interrupt(): void {
    this.#signals.stop();
  }

  close(): void {
    for (const host of this.#hosts.values()) host.close();
    this.#hosts.clear();
    this.#death = new HeddleError('internal', 'The job has been closed');
    this.#jobHost.worker.removeAllListeners('message').unref();
    if (this.#donatesHost && this.#isIdle) {
      this.#mailbox.send({ type: 'leave' });
      this.#mailbox.receive();
      this.#engine.adopt(this.#jobHost);
    } else {
      this.#jobHost.close();
    }
  }

  #nextWake(): Promise<void> {
    if (this.#death !== undefined) throw this.#death;
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }

  /** Returns the slice's result, once that is what has come. */
  #answer(message: Exclude<FromJob, { type: 'gateway' }>): SliceResult | undefined {
    if (this.#death !== undefined) throw this.#death;
    if (message.type === 'sliced') return message.result;
    if (message.type === 'failed') throw new HeddleError(message.code, message.message, message.location);
    if (message.type === 'crashed') throw new HeddleError('internal', `A job failed: ${message.message}`);
    if (message.type === 'left') throw new HeddleError('internal', 'A job left in the middle of a slice');
    const value =
      message.type === 'service'
        ? serve(this.#engine.services, message.name, message.argument)
        : this.#controlHost(message);
    this.#mailbox.send({ type: 'result', value });
    return undefined;
  }

  #controlHost(control: HostControl): number | boolean {
    if (control.type === 'start-host') {
      const host = freshWorker();
      this.#hosts.set(++this.#hostsStarted, host);
      this.#jobHost.worker.postMessage(host.mailbox);
      return this.#hostsStarted;
    }
    const host = this.#hosts.get(control.host) as HostWorker;
    if (control.type === 'check-host') return host.hasStopped();
    host.close();
    return this.#hosts.delete(control.host);
  }

  /** For the short waits that block, during which no event can say so. */
  #checkAlive(): void {
    if (this.#jobHost.hasStopped()) throw this.#causeOfDeath(undefined);
  }

  #causeOfDeath(error: NodeJS.ErrnoException | undefined): HeddleError {
    if (error?.code !== 'ERR_WORKER_OUT_OF_MEMORY') {
      return new HeddleError('internal', `A job failed: ${error?.stack ?? 'its worker exited'}`);
    }
    const thread = this.#signals.running;
    if (thread !== undefined) return outOfMemory(thread, this.#jobHost.heapMegabytes);
    return new HeddleError('limit', 'A job ran out of memory; try a lower --memory or --max-steps');
  }
}
