import type { RecordedInputs } from '../hosts/inputs.ts';
import type { Program, Rules } from '../protocol/program.ts';
import type { RunReport } from '../protocol/report.ts';
import type { Site, SiteId, SiteTable } from '../protocol/source.ts';
import type { Ending, Schedule, Step } from '../protocol/trace.ts';

/** One schedule, with all that happened under it. Reading it runs none of the program. */
export interface RecordedRun {
  readonly name: string;
  readonly schedule: Schedule;
  readonly rules: Rules;
  readonly ending: Ending;
  readonly stdout: string;
  readonly stderr: string;
  readonly traceHash: string;
  readonly steps: readonly Step[];
  /** The sites that `steps` and `ending` name. The ids mean nothing to any other run. */
  readonly sites: Readonly<Record<SiteId, Site>>;
  /** JSON that goes with the run, such as its story. `livelock` marks a run cut short that would never have ended. */
  readonly extras: Readonly<Record<string, unknown>>;
}

/** Everything needed to run a program's schedules again on another machine. */
export interface ReplayPackage {
  readonly program: Program;
  readonly rules: Rules;
  readonly inputs: RecordedInputs;
  readonly note: string;
  /** At least one. The first is the one that `heddle replay` runs. */
  readonly runs: readonly RecordedRun[];
}

export function sitesOf(run: RecordedRun): SiteTable {
  return { site: (id) => run.sites[id] };
}

export function statusOf(run: RecordedRun): RunReport['status'] | 'limit' {
  return run.ending.status === 'limit' && run.extras.livelock === true ? 'livelock' : run.ending.status;
}
