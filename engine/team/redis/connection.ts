import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import manifest from '../../../package.json' with { type: 'json' };
import { HeddleError } from '../../protocol/error.ts';

const CONNECT_MS = 3000;
const RECONNECT_MS = 200;
const FAREWELL_MS = 1000;

/** Runs differ between versions, so each version has keys and queues of its own. */
export const PREFIX = `heddle-${manifest.version}`;

export const KEYS = {
  /** Agents, each scored by when it was last heard of. */
  agents: `${PREFIX}:agents`,
  /** Exists for as long as the command that started a coordinator keeps renewing it. */
  lease: (coordinator: string): string => `${PREFIX}:lease:${coordinator}`,
  mail: (owner: string): string => `${PREFIX}:mail:${owner}`,
  journal: (coordinator: string, group: number): string => `${PREFIX}:journal:${coordinator}:${group}`,
} as const;

/** How long a key outlives a command that was killed. */
export const KEY_LIFE_MS = 15_000;

/** The address without its password, for messages. Checks it too. */
export function redisLabel(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (parsed === undefined || !['redis:', 'rediss:'].includes(parsed.protocol) || parsed.hostname === '') {
    throw new HeddleError('usage', 'A Redis address looks like redis://HOST:PORT or rediss://USER:PASSWORD@HOST:PORT');
  }
  return `${parsed.protocol}//${parsed.host}`;
}

/** Fails at once if Redis cannot be reached. After that, the connection comes back by itself, and commands wait. */
export async function connect(url: string): Promise<Redis> {
  const label = redisLabel(url);
  const { Redis } = await import('ioredis');
  let wasReached = false;
  let cause: Error | undefined;
  const redis = new Redis(url, {
    lazyConnect: true,
    connectTimeout: CONNECT_MS,
    disconnectTimeout: RECONNECT_MS,
    maxRetriesPerRequest: null,
    retryStrategy: () => (wasReached ? RECONNECT_MS : null),
  });
  redis.on('error', (error: Error) => {
    cause ??= error;
  });
  const silence = async (): Promise<never> => {
    await sleep(CONNECT_MS, undefined, { ref: false });
    throw new Error(`no answer in ${CONNECT_MS / 1000} s`);
  };
  try {
    await Promise.race([redis.connect().then(() => redis.ping()), silence()]);
  } catch (error) {
    redis.disconnect();
    const { message, code } = (cause ?? error) as NodeJS.ErrnoException;
    if (/NOAUTH|WRONGPASS/.test(message)) {
      throw new HeddleError('unauthorized', `Redis at ${label} refused the password, or wants one`);
    }
    throw new HeddleError('unreachable', `Cannot reach Redis at ${label} (${code ?? message})`);
  }
  wasReached = true;
  return redis;
}

/** Another connection like this one, for a command that blocks. */
export function duplicate(redis: Redis): Redis {
  return redis.duplicate({ lazyConnect: false }).on('error', () => {});
}

/** For work such as tidying up, which is worth a moment and must not wait for a Redis that is down. Never rejects. */
export async function briefly(work: Promise<unknown>, milliseconds = FAREWELL_MS): Promise<void> {
  const timer = new AbortController();
  await Promise.race([work, sleep(milliseconds, undefined, { signal: timer.signal })]).catch(() => {});
  timer.abort();
}

/** Redis's own clock in ms, so that machines need not agree on the time. */
export async function redisNow(redis: Redis): Promise<number> {
  const [seconds, micros] = await redis.time();
  return Number(seconds) * 1000 + Math.floor(Number(micros) / 1000);
}
