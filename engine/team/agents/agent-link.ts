import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import type { Result } from '../../child/messages.ts';
import { ABSENT_MS, HEARTBEAT_MS, type Request, type Task, type ToAgent, type ToSession, taskKey } from './mail.ts';
import { Mailbox } from './mailbox.ts';
import { briefly, KEYS, redisNow } from './redis.ts';

const ASK_AGAIN_MS = 2000;

/** A lease is missing for a moment after Redis has restarted, so one miss means nothing. */
const MISSES_BEFORE_END = 2;

/** An agent's dealings with the commands that it works for. */
export class AgentLink {
  /** By the key of its task: who takes the orders about it. */
  readonly #listeners = new Map<string, (order: unknown) => void>();
  readonly #mailbox: Mailbox<ToAgent, ToSession>;
  readonly #asked = new Map<number, (result: Result) => void>();
  readonly #sessions = new Map<string, { readonly end: AbortController; misses: number }>();
  readonly #member: string;
  readonly #timer: NodeJS.Timeout;
  #tickets = 0;
  #isBeating = false;

  constructor(
    readonly redis: Redis,
    slots: number,
  ) {
    this.#mailbox = new Mailbox(redis, (mail) => {
      if (mail.type === 'answer') this.#asked.get(mail.ticket)?.(mail.result);
      else this.#listeners.get(mail.task)?.(mail.order);
    });
    this.#member = `${this.#mailbox.address} ${slots}`;
    this.#timer = setInterval(() => this.beat(), HEARTBEAT_MS);
  }

  /** Aborted when the session's command has gone, or this agent stops. Undefined if it has gone already. */
  async join(session: string): Promise<AbortSignal | undefined> {
    if (!this.#sessions.has(session) && !(await this.redis.exists(KEYS.lease(session)))) return undefined;
    const known = this.#sessions.get(session) ?? { end: new AbortController(), misses: 0 };
    this.#sessions.set(session, known);
    return known.end.signal;
  }

  /** Asks until there is an answer. Rejects if `signal` is aborted first. */
  async ask(session: string, request: Request, signal: AbortSignal): Promise<Result> {
    const ticket = this.#tickets++;
    const answered = new Promise<Result>((resolve) => this.#asked.set(ticket, resolve));
    try {
      // A large answer takes a while, and asking again makes it be sent again.
      for (let patience = ASK_AGAIN_MS; ; patience *= 1.5) {
        signal.throwIfAborted();
        void this.#mailbox.send(session, { type: 'request', from: this.#mailbox.address, ticket, request });
        const result = await Promise.race([answered, sleep(patience, undefined, { ref: false })]);
        if (result !== undefined) return result;
      }
    } finally {
      this.#asked.delete(ticket);
    }
  }

  tell(task: Task, news: unknown): Promise<void> {
    return this.#mailbox.send(task.session, { type: 'news', from: this.#mailbox.address, task: task.id, news });
  }

  listen(task: Task, onOrder: (order: unknown) => void): () => void {
    this.#listeners.set(taskKey(task), onOrder);
    return () => this.#listeners.delete(taskKey(task));
  }

  /** Says that this agent is there, and finds out which commands no longer are. Never rejects. */
  async beat(): Promise<void> {
    if (this.#isBeating) return;
    this.#isBeating = true;
    try {
      const now = await redisNow(this.redis);
      const batch = this.redis.multi().zadd(KEYS.agents, now, this.#member);
      await batch.zremrangebyscore(KEYS.agents, 0, now - ABSENT_MS).exec();
      for (const [session, known] of this.#sessions) {
        known.misses = (await this.redis.exists(KEYS.lease(session))) ? 0 : known.misses + 1;
        if (known.misses < MISSES_BEFORE_END) continue;
        this.#sessions.delete(session);
        known.end.abort();
      }
    } catch {
      // The next beat tries again.
    }
    this.#isBeating = false;
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    this.#mailbox.close();
    for (const { end } of this.#sessions.values()) end.abort();
    await briefly(this.redis.zrem(KEYS.agents, this.#member));
  }
}
