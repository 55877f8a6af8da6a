import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import { unwrap } from '../../child/messages.ts';
import type { AgentLink } from '../redis/agent-link.ts';
import { duplicate, KEYS } from '../redis/connection.ts';
import type { Assignment } from '../redis/messages.ts';
import type { EntrySource } from './journal.ts';
import { LocalReplica } from './local-replica.ts';
import type { Course, Entry, ReplicaBrief } from './protocol.ts';

const READ_AHEAD = 16;
const WAIT_MS = 1000;
const RETRY_MS = 200;

export interface ReplicaWork {
  readonly group: number;
  readonly course: Course;
}

export type AgentOrder = 'stop' | 'corrupt';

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
export async function runOnAgent(
  link: AgentLink,
  assignment: Assignment<ReplicaWork>,
  commandGone: AbortSignal,
  megabytes: number,
): Promise<void> {
  const brief = unwrap(await link.ask(assignment.session, { method: 'brief' }, commandGone)) as ReplicaBrief;
  commandGone.throwIfAborted();
  const over = new AbortController();
  const reader = duplicate(link.redis);
  const replica = new LocalReplica({
    brief,
    megabytes,
    course: assignment.work.course,
    host: hostname(),
    source: streamSource(reader, KEYS.journal(assignment.session, assignment.work.group), over.signal),
    onQuestion: (question) => link.ask(assignment.session, question, over.signal),
    onNews(news) {
      // Pulses that waited for Redis to come back would be stale.
      if (news.type !== 'pulse' || link.redis.status === 'ready') void link.tell(assignment, news);
    },
  });
  const stop = (): Promise<void> => replica.stop();
  commandGone.addEventListener('abort', stop);
  const unlisten = link.listen(assignment, (order) => ((order as AgentOrder) === 'stop' ? stop() : replica.corrupt()));
  await replica.ended;
  over.abort();
  unlisten();
  commandGone.removeEventListener('abort', stop);
  reader.disconnect();
}
