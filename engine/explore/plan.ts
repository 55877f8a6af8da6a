import type { BufferId } from '../protocol/names.ts';
import type { Rules } from '../protocol/program.ts';
import type { Schedule } from '../protocol/trace.ts';

export const STRATEGIES = ['auto', 'windows', 'exhaustive', 'surw', 'pct', 'random'] as const;

export type StrategyName = (typeof STRATEGIES)[number];

/** A line that counts as `interesting`, with no edit to the file. */
export interface Breakpoint {
  readonly file: string;
  readonly line: number;
}

/** Data that counts as watched: bytes of a buffer, or whatever is accessed through a view with this source text. */
export type Watchpoint =
  { readonly buffer: BufferId; readonly offset: number; readonly length: number } | { readonly subject: string };

/** What every job of one search is told. Plain JSON. */
export interface Plan {
  readonly rules: Rules;
  readonly strategy: StrategyName;
  readonly seed: number;
  readonly races: 'warn' | 'error' | 'off';
  /** The exhaustive part leaves out schedules with more preemptions than this. */
  readonly preemptionBound?: number | undefined;
  /** Every simulation begins with these choices. */
  readonly prefix?: Schedule | undefined;
  /** Schedules to follow as far as they apply, and then to search around. */
  readonly guides?: readonly Schedule[] | undefined;
  readonly breakpoints?: readonly Breakpoint[] | undefined;
  readonly watchpoints?: readonly Watchpoint[] | undefined;
  /** About how much one job may keep of earlier runs. */
  readonly keptMegabytes?: number | undefined;
  /** False keeps every round at the start of the run. For measuring what retirement is worth. */
  readonly retire?: boolean | undefined;
}

/** How many items of about `bytes` each a job may keep. */
export function roomFor({ keptMegabytes = 64 }: Plan, bytes: number): number {
  return (keptMegabytes * 2 ** 20) / bytes;
}
