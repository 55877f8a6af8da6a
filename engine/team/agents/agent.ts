import type { Job as QueueItem } from 'bullmq';
import { AgentLink } from '../redis/agent-link.ts';
import { briefly, connect, PREFIX } from '../redis/connection.ts';
import { MOST_STALLS } from '../redis/coordinator.ts';
import { type Assignment, QUEUES } from '../redis/messages.ts';
import { type ReplicaWork, runOnAgent } from '../replicas/on-agent.ts';
import { type SliceLimits, SliceRunner } from './slice-runner.ts';

/** An assignment whose agent has been silent this long goes to another. */
const LOCK_MS = 4000;
const STALL_CHECK_MS = 1000;

export interface AgentOptions extends SliceLimits {
  readonly redis: string;
  readonly log: (line: string) => void;
}

/** Works for every command that uses this Redis, until it is closed. */
export async function startAgent(options: AgentOptions): Promise<{ close(): Promise<void> }> {
  const redis = await connect(options.redis);
  const { Worker } = await import('bullmq');
  const link = new AgentLink(redis, options.slots);
  const slices = new SliceRunner(link, options);
  let isClosed = false;
  let isAway = false;
  redis.on('close', () => {
    if (!isAway && !isClosed) options.log('Lost Redis; waiting for it to come back');
    isAway = true;
  });
  redis.on('ready', () => {
    if (isAway) options.log('Redis is back');
    isAway = false;
    void link.beat();
  });

  const work = <Work>(
    queue: string,
    what: string,
    run: (assignment: Assignment<Work>, signal: AbortSignal) => Promise<void>,
  ) => {
    const told = new WeakSet<AbortSignal>();
    const take = async ({ data: assignment }: QueueItem<Assignment<Work>>): Promise<void> => {
      const signal = isClosed ? undefined : await link.join(assignment.session);
      if (signal === undefined || isClosed) return;
      if (!told.has(signal)) options.log(`Working on ${what} ${assignment.session.slice(0, 8)}`);
      told.add(signal);
      await run(assignment, signal);
    };
    const timing = { lockDuration: LOCK_MS, stalledInterval: STALL_CHECK_MS, runRetryDelay: 500, drainDelay: 1 };
    const settings = { connection: redis, prefix: PREFIX, concurrency: options.slots, maxStalledCount: MOST_STALLS };
    // Whatever goes wrong with an assignment, the command that is waiting for it sees that, and hands it out again.
    return new Worker(queue, take, { ...settings, ...timing }).on('error', () => {});
  };
  const workers = [
    work(QUEUES.slices, 'search', slices.run.bind(slices)),
    work<ReplicaWork>(QUEUES.replicas, 'replicas', (assignment, signal) =>
      runOnAgent(link, assignment, signal, options.megabytes),
    ),
  ];
  await link.beat();

  return {
    async close() {
      isClosed = true;
      await link.close();
      await briefly(Promise.all(workers.map((worker) => worker.close())));
      redis.disconnect();
    },
  };
}
