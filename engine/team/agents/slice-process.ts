import { Child, ChildEnded, type ChildOptions } from '../../child/child.ts';
import { failureOf, type Result } from '../../child/messages.ts';
import type { JobBrief } from '../../explore/job.ts';
import type { Slice, SliceResult } from '../../explore/slice.ts';
import type { RecordedInputs } from '../../hosts/inputs.ts';

export interface SearchBrief extends Omit<JobBrief, 'job'> {
  /** What the program is known to read. */
  readonly inputs: RecordedInputs;
}

/** A slice that needs nothing from any before it, so that it can be made anywhere, and made again. */
export interface SliceWork {
  readonly slice: Slice;
  /** Which of the search's streams of randomness it draws from. */
  readonly stream: number;
  /** It samples, and need not be repeatable, so a process may go on from what its own earlier slices have learnt. */
  readonly learns: boolean;
}

export type SliceOrder = { type: 'begin'; brief: SearchBrief } | { type: 'slice'; work: SliceWork };

/** `crashed` follows "its process". */
export type SliceNews = Result<SliceResult> | { crashed: string };

/** A process that makes the slices of one search, and keeps its thread trees from one to the next. */
export class SliceProcess {
  readonly child: Child;
  #brief: SearchBrief | undefined;

  constructor(brief: SearchBrief, options: Omit<ChildOptions, 'entry'>) {
    this.#brief = brief;
    this.child = new Child({ ...options, entry: 'slices.js' });
  }

  /** Never rejects. */
  async run(work: SliceWork): Promise<SliceNews> {
    try {
      const brief = this.#brief;
      this.#brief = undefined;
      if (brief !== undefined) await this.child.call({ type: 'begin', brief } satisfies SliceOrder);
      return { value: await this.child.call<SliceResult>({ type: 'slice', work } satisfies SliceOrder) };
    } catch (error) {
      await this.child.kill();
      return error instanceof ChildEnded ? { crashed: error.message } : failureOf(error);
    }
  }
}
