import type { Plan } from '../explore/plan.ts';
import type { ErrorCode } from '../protocol/error.ts';
import type { Program } from '../protocol/program.ts';
import type { Location } from '../protocol/source.ts';
import type { Slice, SliceResult } from '../search/slice.ts';
import type { Report } from '../wire/messages.ts';

/** All that a job starts from. Plain JSON. */
export interface JobBrief {
  readonly program: Program;
  readonly plan: Plan;
  readonly job: number;
  readonly treeMegabytes: number;
}

export type ToJob =
  /** The first has the brief. With `stream`, the job forgets all but its trees, and draws from that randomness. */
  | { type: 'slice'; slice: Slice; brief?: JobBrief; stream?: number }
  | { type: 'result'; value: unknown }
  | { type: 'leave' };

/** A job never turns an event loop, so its hosts are started and ended for it. They are known by number. */
export type HostErrand = { type: 'start-host' } | { type: 'check-host' | 'close-host'; host: number };

export type FromJob =
  | { type: 'sliced'; result: SliceResult }
  | { type: 'failed'; code: ErrorCode; message: string; location?: Location }
  | { type: 'left' }
  | HostErrand
  | Extract<Report, { type: 'service' | 'crashed' }>;
