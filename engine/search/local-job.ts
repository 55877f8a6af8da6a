import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { Explorer } from '../explore/explorer.ts';
import { type Job, type JobBrief, YIELD_EVERY_MS } from '../explore/job.ts';
import { type Slice, type SliceResult, SliceRun } from '../explore/slice.ts';
import type { Engine } from '../hosts/engine.ts';

/** A job in the caller's thread. It is slower than an in-process one, but its bugs are explained from the very same trees. */
export class LocalJob implements Job {
  readonly #explorer: Explorer;
  /** Kept across slices, or a row of short ones would never yield. */
  #yieldedAt = 0;
  #isInterrupted = false;

  constructor({ plan, job }: JobBrief, engine: Engine) {
    this.#explorer = new Explorer(engine.world, engine, plan, job);
  }

  async run(slice: Slice): Promise<SliceResult> {
    if (slice.finishes) this.#isInterrupted = false;
    const run = new SliceRun(this.#explorer, slice);
    do {
      if (performance.now() - this.#yieldedAt < YIELD_EVERY_MS) continue;
      await yieldToEventLoop();
      this.#yieldedAt = performance.now();
    } while (!(this.#isInterrupted && this.#explorer.mayStop) && run.advance());
    return run.finish();
  }

  interrupt(): void {
    this.#isInterrupted = true;
  }

  close(): void {}
}
