import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { answer } from '../../child/messages.ts';
import type { Inputs } from '../../hosts/inputs.ts';
import { ABSENT_MS, QUEUES, type QueueName, type Task, type ToAgent, type ToSession, taskKey } from './mail.ts';
import { Mailbox } from './mailbox.ts';
import { briefly, connect, KEY_LIFE_MS, KEYS, PREFIX, redisNow } from './redis.ts';

const TICK_MS = 250;

/** How often a job may go back to the queue because its agent fell silent. */
export const MOST_STALLS = 3;

export interface SessionOptions {
  readonly url: string;
  readonly queue: QueueName;
  /** What agents read the program from. It remembers its answers, so that all of them see the same. */
  readonly inputs: Inputs;
}

export interface SessionListener {
  brief(): unknown;
  onNews(task: number, news: unknown, agent: string): void;
  /** Called a few times a second. Time is counted in these, since the command may itself be held up. */
  onTick(): void;
}

/**
 * One command's work on the agents. The command holds all that matters, and Redis only carries it: whatever Redis
 * forgets in a restart is put there again.
 */
export class Session {
  readonly redis: Redis;
  listener: SessionListener | undefined;
  /** How many tasks the agents that are there can take at once. */
  slots = 0;
  readonly #queue: Queue;
  readonly #mailbox: Mailbox<ToSession, ToAgent>;
  readonly #timer: NodeJS.Timeout;
  /** The id of the job that carries each task that is out. */
  readonly #jobs = new Map<number, string>();
  #handedOut = 0;
  #ticksUnanswered = 0;

  static async open({ url, queue, inputs }: SessionOptions): Promise<Session> {
    const redis = await connect(url);
    const { Queue } = await import('bullmq');
    const settings = { connection: redis, prefix: PREFIX, streams: { events: { maxLen: 100 } } };
    const session = new Session(redis, new Queue(QUEUES[queue], settings), inputs);
    await briefly(session.#renew(), ABSENT_MS);
    return session;
  }

  private constructor(redis: Redis, queue: Queue, inputs: Inputs) {
    this.redis = redis;
    this.#queue = queue.on('error', () => {});
    this.#mailbox = new Mailbox(redis, (mail) => {
      if (mail.type === 'news') return this.listener?.onNews(mail.task, mail.news, mail.from);
      const { request, ticket } = mail;
      const result = request.method === 'brief' ? { value: this.listener?.brief() } : answer(inputs, request);
      void this.#mailbox.send(mail.from, { type: 'answer', ticket, result });
    });
    this.#timer = setInterval(() => {
      if (this.#ticksUnanswered++ === 0) void this.#renew();
      if (this.#ticksUnanswered * TICK_MS > ABSENT_MS) this.slots = 0;
      this.listener?.onTick();
    }, TICK_MS);
  }

  get id(): string {
    return this.#mailbox.address;
  }

  /** Puts a task in the queue, in place of any earlier job for it. Never rejects: see `isQueued`. */
  async handOut(id: number, work: unknown): Promise<void> {
    void this.withdraw(id);
    const task: Task = { session: this.id, id, work };
    const jobId = `${taskKey(task)}-${this.#handedOut++}`;
    this.#jobs.set(id, jobId);
    await this.#queue.add('task', task, { jobId, removeOnComplete: true, removeOnFail: true }).catch(() => {});
  }

  /** False once the task's job has ended, has stalled too often, or has been forgotten by Redis. */
  async isQueued(id: number): Promise<boolean> {
    const jobId = this.#jobs.get(id);
    return jobId !== undefined && (await this.#queue.getJobState(jobId).catch(() => 'waiting')) !== 'unknown';
  }

  /** Takes a task out of the queue, unless an agent has it. */
  async withdraw(id: number): Promise<void> {
    const jobId = this.#jobs.get(id);
    this.#jobs.delete(id);
    if (jobId !== undefined) await this.#queue.remove(jobId).catch(() => {});
  }

  /** Tells the agent that has a task something about it. */
  order(agent: string, id: number, order: unknown): void {
    void this.#mailbox.send(agent, { type: 'order', task: taskKey({ session: this.id, id }), order });
  }

  /** `keys` are deleted with the session's own. */
  async close(keys: readonly string[] = []): Promise<void> {
    clearInterval(this.#timer);
    this.#mailbox.close();
    const withdrawn = [...this.#jobs.keys()].map((id) => this.withdraw(id));
    await briefly(Promise.all([this.redis.del(KEYS.lease(this.id), KEYS.mail(this.id), ...keys), ...withdrawn]));
    this.redis.disconnect();
    await briefly(this.#queue.close());
  }

  async #renew(): Promise<void> {
    try {
      await this.redis.set(KEYS.lease(this.id), '', 'PX', KEY_LIFE_MS);
      const agents = await this.redis.zrangebyscore(KEYS.agents, (await redisNow(this.redis)) - ABSENT_MS, '+inf');
      this.slots = agents.reduce((sum, agent) => sum + Number(agent.split(' ')[1]), 0);
    } catch {
      // Redis is loading or read-only, which is as good as away.
      this.slots = 0;
    }
    this.#ticksUnanswered = 0;
  }
}
