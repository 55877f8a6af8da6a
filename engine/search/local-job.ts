import { setImmediate as breathe } from 'node:timers/promises';
import { Explorer } from '../explore/explorer.ts';
import type { Engine } from '../hosts/engine.ts';
import { BREATH_MS, type Job, type JobBrief } from './jobs.ts';
import { type Slice, type SliceResult, SliceRun } from './slice.ts';

/** A job in the caller's thread. It is slower than a lodged one, but its bugs are explained from the very same trees. */
export class LocalJob implements Job {
  readonly #explorer: Explorer;
  /** Kept across slices, or a row of short ones would never let go. */
  #breathed = 0;
  #isInterrupted = false;

  constructor({ plan, job }: JobBrief, engine: Engine) {
    this.#explorer = new Explorer(engine.world, engine, plan, job);
  }

  async run(slice: Slice): Promise<SliceResult> {
    const run = new SliceRun(this.#explorer, slice);
    do {
      if (performance.now() - this.#breathed < BREATH_MS) continue;
      await breathe();
      this.#breathed = performance.now();
    } while (!this.#isInterrupted && run.advance());
    return run.finish();
  }

  interrupt(): void {
    this.#isInterrupted = true;
  }

  close(): void {}
}
