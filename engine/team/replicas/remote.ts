import { KEY_LIFE_MS, KEYS } from '../redis/connection.ts';
import type { Coordinator, CoordinatorListener } from '../redis/coordinator.ts';
import type { Journal } from './journal.ts';
import { type AgentOrder, type ReplicaWork, streamId } from './on-agent.ts';
import type { Replica, ReplicaBrief, ReplicaNews } from './protocol.ts';

interface Placed {
  readonly onNews: (news: ReplicaNews) => void;
  /** The first agent to answer. If it falls silent the queue gives the replica to a second, which is told to stop. */
  agent: string | undefined;
}

/** Places replicas on agents, and keeps a Redis Stream equal to each group's journal. */
export class RemoteReplicas implements CoordinatorListener {
  readonly #placed = new Map<number, Placed>();
  readonly #journals = new Map<number, Journal>();
  readonly #copying = new Set<number>();
  #nextId = 0;
  #isClosed = false;

  constructor(
    private readonly coordinator: Coordinator,
    readonly brief: () => ReplicaBrief,
  ) {
    coordinator.listener = this;
  }

  get hasRoom(): boolean {
    return this.coordinator.slots > this.#placed.size;
  }

  place(work: ReplicaWork, onNews: Placed['onNews']): Replica {
    const id = this.#nextId++;
    const placed: Placed = { onNews, agent: undefined };
    this.#placed.set(id, placed);
    void this.coordinator.handOut(id, work);
    return {
      corrupt: () => this.#order(placed.agent, id, 'corrupt'),
      stop: async () => {
        this.#placed.delete(id);
        this.#order(placed.agent, id, 'stop');
        void this.coordinator.withdraw(id);
      },
    };
  }

  /** Brings a group's stream up to date, and keeps it so. */
  async publish(group: number, journal: Journal): Promise<void> {
    this.#journals.set(group, journal);
    if (this.#copying.has(group)) return;
    this.#copying.add(group);
    const { redis, id } = this.coordinator;
    const key = KEYS.journal(id, group);
    try {
      let point = await redis.xlen(key);
      void redis.pexpire(key, KEY_LIFE_MS).catch(() => {});
      for (; point < journal.length && !this.#isClosed; point++) {
        const batch = redis.multi().xadd(key, streamId(point), 'entry', JSON.stringify(journal.at(point)));
        const replies = await batch.pexpire(key, KEY_LIFE_MS).xlen(key).exec();
        // Redis lost entries in between, and a stream takes none before its last.
        if (replies?.[2][1] === point + 1 && replies[0][0] === null) continue;
        await redis.del(key);
        break;
      }
    } catch {
      // The next tick tries again.
    }
    this.#copying.delete(group);
  }

  onNews(id: number, news: unknown, agent: string): void {
    const placed = this.#placed.get(id);
    if (placed !== undefined) placed.agent ??= agent;
    if (placed?.agent === agent) placed.onNews(news as ReplicaNews);
    else this.#order(agent, id, 'stop');
  }

  onTick(): void {
    for (const [group, journal] of this.#journals) void this.publish(group, journal);
  }

  close(): Promise<void> {
    this.#isClosed = true;
    return this.coordinator.close([...this.#journals.keys()].map((group) => KEYS.journal(this.coordinator.id, group)));
  }

  #order(agent: string | undefined, id: number, order: AgentOrder): void {
    if (agent !== undefined) this.coordinator.order(agent, id, order);
  }
}
