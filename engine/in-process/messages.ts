import type { JobBrief } from '../explore/job.ts';
import type { Slice, SliceResult } from '../explore/slice.ts';
import type { ErrorCode } from '../protocol/error.ts';
import type { Question } from '../protocol/gateway.ts';
import type { Location } from '../protocol/source.ts';
import type { Report } from '../wire/messages.ts';

export type ToJob =
  /** The first has the brief. With `stream`, the job forgets all but its trees, and draws from that randomness. */
  | { type: 'slice'; slice: Slice; brief?: JobBrief; stream?: number }
  | { type: 'result'; value: unknown }
  | { type: 'leave' };

/** A job never turns an event loop, so its hosts are started and ended for it. They are known by number. */
export type HostControl = { type: 'start-host' } | { type: 'check-host' | 'close-host'; host: number };

export type FromJob =
  | { type: 'sliced'; result: SliceResult }
  | { type: 'failed'; code: ErrorCode; message: string; location?: Location }
  | { type: 'left' }
  | { type: 'gateway'; question: Question }
  | HostControl
  | Extract<Report, { type: 'service' | 'crashed' }>;
