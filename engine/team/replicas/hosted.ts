import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import { unwrap } from '../../child/messages.ts';
import type { AgentLink } from '../agents/agent-link.ts';
import type { Task } from '../agents/mail.ts';
import { duplicate, KEYS } from '../agents/redis.ts';
import { Follower } from './follower.ts';
import type { EntrySource } from './journal.ts';
import type { Course, Entry, ReplicaBrief } from './protocol.ts';

const READ_AHEAD = 16;
const WAIT_MS = 1000;
const RETRY_MS = 200;

export interface ReplicaWork {
  readonly group: number;
  readonly course: Course;
}

export type HostedOrder = 'stop' | 'corrupt';

/** An entry's id in the stream is its point, so a stream that has been filled again reads the same. */
export const streamId = (point: number): string => `0-${point + 1}`;

function streamSource(reader: Redis, key: string, signal: AbortSignal): EntrySource {
  let read = new Map<string, string>();
  return async (point) => {
    for (;;) {
      const entry = read.get(streamId(point));
      if (entry !== undefined) return JSON.parse(entry) as Entry;
      signal.throwIfAborted();
      const reading = reader.xread('COUNT', READ_AHEAD, 'BLOCK', WAIT_MS, 'STREAMS', key, streamId(point - 1));
      const streams = await reading.catch(() => undefined);
      read = new Map(streams?.[0][1].map(([id, [, text]]) => [id, text]));
      if (streams !== null && !read.has(streamId(point))) await sleep(RETRY_MS);
    }
  };
}

/** Runs one replica on an agent, from the journal's stream, until its administrator stops it or has gone. */
export async function hostReplica(
  link: AgentLink,
  task: Task<ReplicaWork>,
  session: AbortSignal,
  megabytes: number,
): Promise<void> {
  const brief = unwrap(await link.ask(task.session, { method: 'brief' }, session)) as ReplicaBrief;
  session.throwIfAborted();
  const over = new AbortController();
  const reader = duplicate(link.redis);
  const follower = new Follower({
    brief,
    megabytes,
    course: task.work.course,
    host: hostname(),
    source: streamSource(reader, KEYS.journal(task.session, task.work.group), over.signal),
    onQuestion: (question) => link.ask(task.session, question, over.signal),
    onNews(news) {
      // Pulses that waited for Redis to come back would be stale.
      if (news.type !== 'pulse' || link.redis.status === 'ready') void link.tell(task, news);
    },
  });
  const stop = (): Promise<void> => follower.stop();
  session.addEventListener('abort', stop);
  const unlisten = link.listen(task, (order) => ((order as HostedOrder) === 'stop' ? stop() : follower.corrupt()));
  await follower.ended;
  over.abort();
  unlisten();
  session.removeEventListener('abort', stop);
  reader.disconnect();
}
