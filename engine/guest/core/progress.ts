import type { SiteId } from '../../protocol/source.ts';

/** What a loop's tick says of it: its counter's value, true for a loop over items, false for any other. */
export type Progress = number | boolean;

interface LoopRecord {
  turns: number;
  progress: Progress;
  /** Which way the counter has been going; NaN once it has turned round. */
  direction: number;
}

/** Watches every tick for a while, to tell a loop that is going somewhere from one that is not. */
export class LoopWatch {
  readonly #loops = new Map<SiteId, LoopRecord>();
  ticks = 0;

  note(site: SiteId | undefined, progress: Progress | undefined): void {
    this.ticks++;
    if (site === undefined || progress === undefined) return;
    const seen = this.#loops.get(site);
    if (seen === undefined) {
      this.#loops.set(site, { turns: 1, progress, direction: 0 });
      return;
    }
    const direction = Math.sign(Number(progress) - Number(seen.progress));
    if (direction !== 0) seen.direction = seen.direction === 0 || seen.direction === direction ? direction : Number.NaN;
    seen.progress = progress;
    seen.turns++;
  }

  /**
   * The outermost loop that matters, and whether it looks endless: no counter is moving one way, and the loops are not
   * all over items. With no loop at all, the thread is looping through callbacks.
   */
  verdict(): { endless: boolean; site: SiteId | undefined } {
    const loops = [...this.#loops].sort(([, a], [, b]) => a.turns - b.turns);
    const counts = ({ progress, direction, turns }: LoopRecord): boolean =>
      typeof progress === 'number' && (Math.abs(direction) === 1 || turns === 1);
    const counting = loops.find(([, loop]) => counts(loop));
    if (counting !== undefined) return { endless: false, site: counting[0] };
    const open = loops.find(([, { progress, direction }]) => progress !== true && !Number.isNaN(direction));
    const [outermost] = loops;
    return { endless: open !== undefined || outermost === undefined, site: (open ?? outermost)?.[0] };
  }
}

/** This many microtasks between two calls of `checkTicks` show that the work is mostly microtasks. */
const MANY_MICROTASKS = 4096;

/** Tells whether a thread is looping through microtasks or `nextTick`, where a tick takes a hundred times as long. */
export class MicrotaskMeter {
  #count = 0;
  #queued = false;

  /** Counts a `nextTick` callback. */
  count(): void {
    this.#count++;
  }

  /** Whether many have run since the last call. Promise callbacks are counted by a chain of `await`s among them. */
  sample(): boolean {
    const busy = this.#count >= MANY_MICROTASKS;
    this.#count = 0;
    if (!this.#queued) void this.#chain();
    return busy;
  }

  async #chain(): Promise<void> {
    this.#queued = true;
    for (let turn = 0; turn < MANY_MICROTASKS; turn++) await undefined;
    this.#count += MANY_MICROTASKS;
    this.#queued = false;
  }
}
