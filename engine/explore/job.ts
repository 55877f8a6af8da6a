import type { ThreadName } from '../protocol/names.ts';
import type { Program } from '../protocol/program.ts';
import type { SiteId } from '../protocol/source.ts';
import type { Plan } from './plan.ts';
import type { Slice, SliceResult } from './slice.ts';

/** All that a job starts from. Plain JSON. */
export interface JobBrief {
  readonly program: Program;
  readonly plan: Plan;
  readonly job: number;
  readonly treeMegabytes: number;
  /** Whether the thread that starts it passes questions on to real services. */
  readonly hasGateway?: boolean;
}

/** The thread whose code a job is running. */
export interface Running {
  readonly thread: ThreadName;
  /** Of its last step. */
  readonly site: SiteId;
  /** Changes whenever a thread gets further. */
  readonly beat: number;
}

/** One share of a search: an explorer with its own trees and hosts, wherever it runs. It takes one slice at a time. */
export interface Job {
  run(slice: Slice): Promise<SliceResult>;
  /** Whether one of its runs has reached its end or the step limit, reported or not. Known only for a job in this process. */
  readonly hasFullRun?: boolean;
  running?(): Running | undefined;
  /** Has a slice that is under way end at once, with what it has found. After that, only one that `finishes` may follow. */
  interrupt?(): void;
  /** Ends the job. A slice that is under way need not settle. */
  close(): void;
}

/** How long a job may keep its caller's event loop from Ctrl-C and from the other jobs. */
export const YIELD_EVERY_MS = 4;
