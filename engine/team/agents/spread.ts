import { DEFAULT_MEGABYTES } from '../../child/child.ts';
import type { Job, JobBrief } from '../../explore/job.ts';
import { UNLIMITED } from '../../explore/slice.ts';
import { RealInputs, type RecordedInputs, RecordingInputs, StoredInputs } from '../../hosts/inputs.ts';
import { MAX_JOBS, type SearchHooks, type SearchOptions } from '../../search/options.ts';
import { type SearchResult, search } from '../../search/search.ts';
import { redisLabel } from '../redis/connection.ts';
import { Coordinator } from '../redis/coordinator.ts';
import { type AgentStats, Dispatcher } from './dispatcher.ts';

/** Long enough that the trip through Redis is a small part, and short enough that little is lost with an agent. */
const SLICE_MS = 400;

/** With a budget of simulations the number of jobs decides the result, so it must not depend on who is there. */
const JOBS_IN_STEP = 8;

export interface SpreadOptions extends Omit<SearchOptions, 'inputs' | 'startJob'> {
  readonly inputs?: RecordedInputs | undefined;
  readonly redis: string;
}

export interface SpreadResult extends SearchResult {
  readonly report: SearchResult['report'] & { readonly agents: AgentStats };
}

function remoteJob(dispatcher: Dispatcher, job: number): Job {
  let made = 0;
  return {
    run(slice) {
      const milliseconds = Math.max(slice.milliseconds, SLICE_MS);
      // The next slice may go to another agent, so whatever is left of a subtree has to come back.
      const shares = slice.shares || slice.subtrees.length > 0;
      const learns = !shares && slice.milliseconds < UNLIMITED;
      return dispatcher.run({ slice: { ...slice, milliseconds, shares }, stream: job + MAX_JOBS * made++, learns });
    },
    close: () => {},
  };
}

/** A search whose jobs, apart from the first, are made by the agents of a Redis. */
export async function spreadSearch(options: SpreadOptions, hooks: SearchHooks = {}): Promise<SpreadResult> {
  const inputs = options.inputs
    ? new RecordingInputs(new StoredInputs(options.inputs))
    : new RealInputs(options.program.allowExec);
  const coordinator = await Coordinator.open({ url: options.redis, queue: 'slices', inputs });
  let first: JobBrief;
  const dispatcher = new Dispatcher(
    coordinator,
    inputs,
    () => ({ ...first, inputs: inputs.recorded() }),
    DEFAULT_MEGABYTES,
  );
  const startJob = (brief: JobBrief): Job => {
    first ??= brief;
    return remoteJob(dispatcher, brief.job);
  };
  // Two slices for each slot, so that an agent has its next while the last is on its way back.
  const enough = Math.min(MAX_JOBS, 1 + 2 * Math.max(2, coordinator.slots));
  const jobs = options.jobs ?? (options.simulations === undefined ? enough : JOBS_IN_STEP);
  try {
    const result = await search({ ...options, inputs: options.inputs ?? inputs, jobs, startJob }, hooks);
    const agents = dispatcher.stats;
    const who = agents.count === 1 ? '1 agent' : `${agents.count} agents`;
    const note =
      agents.count > 0
        ? `${who} made ${agents.simulations.toLocaleString('en-US')} of the simulations.`
        : `No agent of ${redisLabel(options.redis)} sent a result, so the whole search was made here.`;
    return { ...result, report: { ...result.report, notes: [...(result.report.notes ?? []), note], agents } };
  } finally {
    await Promise.all([dispatcher.close(), coordinator.close()]);
  }
}
