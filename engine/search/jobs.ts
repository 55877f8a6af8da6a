import { Worker } from 'node:worker_threads';
import type { Explorer } from '../explore/explorer.ts';
import type { Plan } from '../explore/plan.ts';
import type { RecordedInputs } from '../hosts/inputs.ts';
import { builtFile } from '../hosts/install.ts';
import { type ErrorCode, HeddleError } from '../protocol/error.ts';
import type { Program } from '../protocol/program.ts';
import type { Location } from '../protocol/source.ts';
import { runSlice, type Slice, type SliceResult } from './slice.ts';

/** One explorer with its own trees and hosts, wherever it runs. It is given one slice at a time. */
export interface Job {
  run(slice: Slice): Promise<SliceResult>;
  /** Ends the job. A slice that is under way need not settle. */
  close(): Promise<void>;
}

/** All that another job starts from. Plain JSON. */
export interface JobBrief {
  readonly program: Program;
  /** Null for the inputs of the machine that it runs on. */
  readonly inputs: RecordedInputs | null;
  readonly plan: Plan;
  readonly job: number;
  readonly treeMegabytes: number;
}

export type JobReply =
  | { type: 'result'; result: SliceResult }
  | { type: 'error'; code: ErrorCode; message: string; location: Location | undefined };

/** The job in the caller's own thread, which costs nothing to start. */
export class LocalJob implements Job {
  constructor(
    readonly explorer: Explorer,
    readonly stopped: () => boolean,
  ) {}

  run(slice: Slice): Promise<SliceResult> {
    return runSlice(this.explorer, slice, this.stopped);
  }

  async close(): Promise<void> {}
}

export class WorkerJob implements Job {
  readonly #worker: Worker;
  #pending: { resolve(result: SliceResult): void; reject(error: Error): void } | undefined;
  #failure: Error | undefined;

  constructor(brief: JobBrief) {
    // A larger nursery makes a search faster, since nearly all that it allocates dies with the simulation.
    const resourceLimits = { maxYoungGenerationSizeMb: 96 };
    this.#worker = new Worker(builtFile('job.js'), { workerData: brief, execArgv: [], resourceLimits });
    this.#worker.on('message', (reply: JobReply) => {
      if (reply.type === 'result') this.#pending?.resolve(reply.result);
      else this.#fail(new HeddleError(reply.code, reply.message, reply.location));
    });
    this.#worker.on('error', (error: NodeJS.ErrnoException) => {
      const isFull = error.code === 'ERR_WORKER_OUT_OF_MEMORY';
      this.#fail(isFull ? new HeddleError('limit', 'A job ran out of memory; try fewer jobs or --max-steps') : error);
    });
  }

  run(slice: Slice): Promise<SliceResult> {
    return new Promise((resolve, reject) => {
      this.#pending = { resolve, reject };
      if (this.#failure === undefined) this.#worker.postMessage(slice);
      else reject(this.#failure);
    });
  }

  async close(): Promise<void> {
    await this.#worker.terminate();
  }

  #fail(error: Error): void {
    this.#failure ??= error;
    this.#pending?.reject(error);
  }
}
