import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { answer } from '../../child/messages.ts';
import type { RecordingInputs } from '../../hosts/inputs.ts';
import { briefly, connect, KEY_LIFE_MS, KEYS, PREFIX, redisNow } from './connection.ts';
import { Inbox } from './inbox.ts';
import {
  ABSENT_MS,
  type Assignment,
  assignmentKey,
  QUEUES,
  type QueueName,
  type ToAgent,
  type ToCoordinator,
} from './messages.ts';

const TICK_MS = 250;

/** How often an item may go back to the queue because its agent fell silent. */
export const MOST_STALLS = 3;

export interface CoordinatorOptions {
  readonly url: string;
  readonly queue: QueueName;
  /** What agents read the program from. It remembers its answers, so that all of them see the same. */
  readonly inputs: RecordingInputs;
}

export interface CoordinatorListener {
  brief(): unknown;
  onNews(assignment: number, news: unknown, agent: string): void;
  /** Called a few times a second. Time is counted in these, since the command may itself be held up. */
  onTick(): void;
}

/**
 * A command's end of the link to the agents: it hands out assignments and answers questions. The command holds all that
 * matters, and Redis only carries it: whatever Redis forgets in a restart is put there again.
 */
export class Coordinator {
  readonly redis: Redis;
  listener: CoordinatorListener | undefined;
  /** How many assignments the agents that are there can take at once. */
  slots = 0;
  readonly #queue: Queue;
  readonly #inbox: Inbox<ToCoordinator, ToAgent>;
  readonly #timer: NodeJS.Timeout;
  /** For each assignment that has been handed out, the id of the queue item that carries it. */
  readonly #itemIds = new Map<number, string>();
  #handedOut = 0;
  #ticksUnanswered = 0;

  static async open({ url, queue, inputs }: CoordinatorOptions): Promise<Coordinator> {
    const redis = await connect(url);
    const { Queue } = await import('bullmq');
    const settings = { connection: redis, prefix: PREFIX, streams: { events: { maxLen: 100 } } };
    const coordinator = new Coordinator(redis, new Queue(QUEUES[queue], settings), inputs);
    await briefly(coordinator.#renew(), ABSENT_MS);
    return coordinator;
  }

  private constructor(redis: Redis, queue: Queue, inputs: RecordingInputs) {
    this.redis = redis;
    this.#queue = queue.on('error', () => {});
    this.#inbox = new Inbox(redis, (mail) => {
      if (mail.type === 'news') return this.listener?.onNews(mail.task, mail.news, mail.from);
      const { request, ticket } = mail;
      const result =
        request.method === 'brief' ? { value: this.listener?.brief() } : answer(inputs.withoutRunning(), request);
      void this.#inbox.send(mail.from, { type: 'answer', ticket, result });
    });
    this.#timer = setInterval(() => {
      if (this.#ticksUnanswered++ === 0) void this.#renew();
      if (this.#ticksUnanswered * TICK_MS > ABSENT_MS) this.slots = 0;
      this.listener?.onTick();
    }, TICK_MS);
  }

  get id(): string {
    return this.#inbox.address;
  }

  /** Puts an assignment in the queue, in place of any earlier item for it. Never rejects: see `isQueued`. */
  async handOut(id: number, work: unknown): Promise<void> {
    void this.withdraw(id);
    const assignment: Assignment = { session: this.id, id, work };
    const itemId = `${assignmentKey(this.id, id)}-${this.#handedOut++}`;
    this.#itemIds.set(id, itemId);
    await this.#queue
      .add('task', assignment, { jobId: itemId, removeOnComplete: true, removeOnFail: true })
      .catch(() => {});
  }

  /** False once the assignment's queue item has ended, has stalled too often, or has been forgotten by Redis. */
  async isQueued(id: number): Promise<boolean> {
    const itemId = this.#itemIds.get(id);
    return itemId !== undefined && (await this.#queue.getJobState(itemId).catch(() => 'waiting')) !== 'unknown';
  }

  /** Takes an assignment out of the queue, unless an agent has it. */
  async withdraw(id: number): Promise<void> {
    const itemId = this.#itemIds.get(id);
    this.#itemIds.delete(id);
    if (itemId !== undefined) await this.#queue.remove(itemId).catch(() => {});
  }

  /** Tells the agent that has an assignment something about it. */
  order(agent: string, id: number, order: unknown): void {
    void this.#inbox.send(agent, { type: 'order', task: assignmentKey(this.id, id), order });
  }

  /** `keys` are deleted with the coordinator's own. */
  async close(keys: readonly string[] = []): Promise<void> {
    clearInterval(this.#timer);
    this.#inbox.close();
    const withdrawn = [...this.#itemIds.keys()].map((id) => this.withdraw(id));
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
