import { answer } from '../../child/messages.ts';
import { noFindings } from '../../explore/findings.ts';
import type { SliceResult } from '../../explore/slice.ts';
import type { Inputs } from '../../hosts/inputs.ts';
import { HeddleError } from '../../protocol/error.ts';
import type { Coordinator, CoordinatorListener } from '../redis/coordinator.ts';
import { type SearchBrief, type SliceNews, SliceProcess, type SliceWork } from './slice-process.ts';

/** A slice that has ended this many processes would end the next too. */
const MOST_CRASHES = 3;
/**
 * A result is sent before its queue item ends, but may be read a little after, so a missing item is looked for again.
 */
const LOOKS_BEFORE_RETRY = 3;
/** After its item has vanished from the queue this often, a slice is made on this machine. */
const MOST_VANISHINGS = 4;

interface Pending {
  readonly work: SliceWork;
  resolve(result: SliceResult): void;
  reject(error: Error): void;
  place: 'nowhere' | 'queue' | 'here';
  isLooking: boolean;
  misses: number;
  vanishings: number;
  crashes: number;
}

/** What the agents did for a search. */
export interface AgentStats {
  /** How many sent a result. */
  readonly count: number;
  readonly simulations: number;
  /** Slices that had to be handed out again by this command, and slices that were given up. */
  readonly retried: number;
  readonly lost: number;
}

/** Sees to it that each slice counts exactly once: whoever makes it, however often, and whatever becomes of Redis. */
export class Dispatcher implements CoordinatorListener {
  readonly #pending = new Map<number, Pending>();
  readonly #agents = new Set<string>();
  readonly #counts = { simulations: 0, retried: 0, lost: 0 };
  #nextId = 0;
  /** Makes slices on this machine while no agent can be reached. */
  #standIn: SliceProcess | undefined;
  #isStandingIn = false;
  #isClosed = false;

  constructor(
    private readonly coordinator: Coordinator,
    private readonly inputs: Inputs,
    readonly brief: () => SearchBrief,
    private readonly megabytes: number,
  ) {
    coordinator.listener = this;
  }

  get stats(): AgentStats {
    return { count: this.#agents.size, ...this.#counts };
  }

  run(work: SliceWork): Promise<SliceResult> {
    return new Promise((resolve, reject) => {
      const counts = { misses: 0, vanishings: 0, crashes: 0 };
      this.#pending.set(this.#nextId++, { work, resolve, reject, place: 'nowhere', isLooking: false, ...counts });
      this.#place();
    });
  }

  onNews(id: number, news: unknown, agent: string): void {
    this.#settle(id, news as SliceNews, agent);
  }

  onTick(): void {
    for (const [id, pending] of this.#pending) if (pending.place === 'queue') void this.#lookFor(id, pending);
    this.#place();
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#pending.clear();
    await this.#standIn?.child.kill();
  }

  #place(): void {
    for (const [id, pending] of this.#pending) {
      if (this.#isClosed || pending.place === 'here') continue;
      if (this.coordinator.slots === 0 || pending.vanishings >= MOST_VANISHINGS) {
        if (!this.#isStandingIn) void this.#runHere(id, pending);
      } else if (pending.place === 'nowhere') {
        Object.assign(pending, { place: 'queue', misses: 0 });
        void this.coordinator.handOut(id, pending.work);
      }
    }
  }

  async #lookFor(id: number, pending: Pending): Promise<void> {
    if (pending.isLooking) return;
    pending.isLooking = true;
    pending.misses = (await this.coordinator.isQueued(id)) ? 0 : pending.misses + 1;
    pending.isLooking = false;
    if (pending.misses < LOOKS_BEFORE_RETRY || pending.place !== 'queue' || !this.#pending.has(id)) return;
    pending.place = 'nowhere';
    pending.vanishings++;
    this.#counts.retried++;
  }

  async #runHere(id: number, pending: Pending): Promise<void> {
    this.#isStandingIn = true;
    if (pending.place === 'queue') this.#counts.retried++;
    pending.place = 'here';
    void this.coordinator.withdraw(id);
    if (!this.#standIn?.child.alive) {
      const { megabytes, inputs } = this;
      this.#standIn = new SliceProcess(this.brief(), { megabytes, onQuestion: (question) => answer(inputs, question) });
    }
    const news = await this.#standIn.run(pending.work);
    this.#isStandingIn = false;
    this.#settle(id, news, undefined);
    this.#place();
  }

  #settle(id: number, news: SliceNews, agent: string | undefined): void {
    const pending = this.#pending.get(id);
    if (pending === undefined) return;
    if ('crashed' in news && ++pending.crashes < MOST_CRASHES) {
      pending.place = 'nowhere';
      this.#counts.retried++;
      this.#place();
      return;
    }
    this.#pending.delete(id);
    void this.coordinator.withdraw(id);
    if ('error' in news) pending.reject(new HeddleError(news.error.code, news.error.message));
    else if ('crashed' in news) pending.resolve(this.#lose(pending.work, news.crashed));
    else {
      if (agent !== undefined) {
        this.#agents.add(agent);
        this.#counts.simulations += news.value.findings.simulations;
      }
      pending.resolve(news.value);
    }
  }

  /** The gap keeps the verdict from being a proof. */
  #lose({ slice }: SliceWork, how: string): SliceResult {
    this.#counts.lost++;
    const notes = [`Part of the search was lost: it was tried ${MOST_CRASHES} times, and its process ${how}.`];
    return { findings: { ...noFindings(), gaps: ['lost'], notes }, remainder: undefined, exhausted: slice.shares };
  }
}
