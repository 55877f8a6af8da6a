import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import type { Result } from '../../child/messages.ts';
import { briefly, KEYS, redisNow } from './connection.ts';
import { Inbox } from './inbox.ts';
import {
  ABSENT_MS,
  type Assignment,
  assignmentKey,
  HEARTBEAT_MS,
  type Request,
  type ToAgent,
  type ToCoordinator,
} from './messages.ts';

const ASK_AGAIN_MS = 2000;

/** A lease is missing for a moment after Redis has restarted, so one miss means nothing. */
const MISSES_BEFORE_END = 2;

/** An agent's dealings with the commands that it works for. */
export class AgentLink {
  /** By the key of its assignment: who takes the orders about it. */
  readonly #listeners = new Map<string, (order: unknown) => void>();
  readonly #inbox: Inbox<ToAgent, ToCoordinator>;
  readonly #asked = new Map<number, (result: Result) => void>();
  readonly #coordinators = new Map<string, { readonly end: AbortController; misses: number }>();
  readonly #member: string;
  readonly #timer: NodeJS.Timeout;
  #tickets = 0;
  #isBeating = false;

  constructor(
    readonly redis: Redis,
    slots: number,
  ) {
    this.#inbox = new Inbox(redis, (mail) => {
      if (mail.type === 'answer') this.#asked.get(mail.ticket)?.(mail.result);
      else this.#listeners.get(mail.task)?.(mail.order);
    });
    this.#member = `${this.#inbox.address} ${slots}`;
    this.#timer = setInterval(() => this.beat(), HEARTBEAT_MS);
  }

  /** Aborted when the coordinator has gone, or this agent stops. Undefined if it has gone already. */
  async join(coordinator: string): Promise<AbortSignal | undefined> {
    if (!this.#coordinators.has(coordinator) && !(await this.redis.exists(KEYS.lease(coordinator)))) return undefined;
    const known = this.#coordinators.get(coordinator) ?? { end: new AbortController(), misses: 0 };
    this.#coordinators.set(coordinator, known);
    return known.end.signal;
  }

  /** Asks until there is an answer. Rejects if `signal` is aborted first. */
  async ask(coordinator: string, request: Request, signal: AbortSignal): Promise<Result> {
    const ticket = this.#tickets++;
    const answered = new Promise<Result>((resolve) => this.#asked.set(ticket, resolve));
    try {
      // A large answer takes a while, and asking again makes it be sent again.
      for (let patience = ASK_AGAIN_MS; ; patience *= 1.5) {
        signal.throwIfAborted();
        void this.#inbox.send(coordinator, { type: 'request', from: this.#inbox.address, ticket, request });
        const result = await Promise.race([answered, sleep(patience, undefined, { ref: false })]);
        if (result !== undefined) return result;
      }
    } finally {
      this.#asked.delete(ticket);
    }
  }

  tell(assignment: Assignment, news: unknown): Promise<void> {
    return this.#inbox.send(assignment.session, { type: 'news', from: this.#inbox.address, task: assignment.id, news });
  }

  listen(assignment: Assignment, onOrder: (order: unknown) => void): () => void {
    this.#listeners.set(assignmentKey(assignment.session, assignment.id), onOrder);
    return () => this.#listeners.delete(assignmentKey(assignment.session, assignment.id));
  }

  /** Says that this agent is there, and finds out which commands no longer are. Never rejects. */
  async beat(): Promise<void> {
    if (this.#isBeating) return;
    this.#isBeating = true;
    try {
      const now = await redisNow(this.redis);
      const batch = this.redis.multi().zadd(KEYS.agents, now, this.#member);
      await batch.zremrangebyscore(KEYS.agents, 0, now - ABSENT_MS).exec();
      for (const [coordinator, known] of this.#coordinators) {
        known.misses = (await this.redis.exists(KEYS.lease(coordinator))) ? 0 : known.misses + 1;
        if (known.misses < MISSES_BEFORE_END) continue;
        this.#coordinators.delete(coordinator);
        known.end.abort();
      }
    } catch {
      // The next beat tries again.
    }
    this.#isBeating = false;
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    this.#inbox.close();
    for (const { end } of this.#coordinators.values()) end.abort();
    await briefly(this.redis.zrem(KEYS.agents, this.#member));
  }
}
