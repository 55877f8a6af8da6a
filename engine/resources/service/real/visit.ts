import { setTimeout as sleep } from 'node:timers/promises';
import { HeddleError } from '../../../protocol/error.ts';
import type { Reply, Wait } from '../../../protocol/gateway.ts';
import type { ServiceCall } from '../calls.ts';
import { Connection, type Surroundings } from './connection.ts';
import { withCredentials } from './credentials.ts';
import { PATIENCE_MS } from './dialect.ts';
import type { Service } from './service.ts';

const LONGEST_PAUSE_MS = 50;

/** A service that keeps talking for so long is a stream, and the program gets what there is. */
const STREAM_MS = 2000;

/** How long after the last traffic a service may still speak unasked: while time is kept, and at a standstill. */
const LISTENING_MS = 3000;
const STANDSTILL_MS = 20;

/** The most real time that one run waits so as to keep up with virtual time. */
const MOST_CATCHING_UP_MS = 30_000;

/** Postgres's and Redis's. Pools send them after a long idle time, which no service needs to see. */
const GOODBYE = /^(X\0{3}.|\*1\r\n\$4\r\nquit\r\n)$/i;

/** One run's dealings with the services. After each write, every connection is either answered or blocked. */
export class Visit implements Surroundings {
  now = 0;
  isReleasing = false;
  readonly #connections = new Map<string, Connection>();
  /** Those that have been waited for in vain, and may owe nothing, with the time of their last traffic. */
  readonly #givenUp = new Map<Connection, number>();
  #activity = 0;
  #activeAt = 0;
  #wake = (): void => {};
  #failure: { error: unknown } | undefined;
  #lastWrite: { real: number; virtual: number } | undefined;
  #caughtUpMs = 0;

  constructor(
    private readonly services: ReadonlyMap<string, Service>,
    private readonly keepsTime: boolean,
    private readonly password: string | undefined,
  ) {}

  noteActivity(): void {
    this.#activity++;
    this.#activeAt = performance.now();
    this.#wake();
  }

  fail(error: unknown): void {
    this.#failure ??= { error };
  }

  async answer(call: ServiceCall | Wait, now: number): Promise<Reply> {
    this.now = now;
    const outcome = call.op === 'wait' ? await this.#wait(call.ms) : await this.#release(call);
    const until = now + (outcome.waitedMs ?? 0);
    const all = this.#all();
    const received = all.filter(({ hasNews, due }) => hasNews && due <= until).map((each) => each.take());
    const isOver = call.op === 'wait' && call.ms === null && received.length === 0;
    // A service may close any connection unasked.
    const awaits = !isOver && all.some(({ owes, isOpen, hasNews }) => owes || isOpen || hasNews);
    const date = this.keepsTime && call.op === 'send' ? Date.now() + 1 : undefined;
    return { ...outcome, received, awaits: awaits || undefined, date };
  }

  /** Returns once no service holds anything for this run. */
  async end(): Promise<void> {
    const began = performance.now();
    try {
      for (const connection of this.#all()) connection.drop();
      for (let left = this.#all(); left.length > 0; left = this.#all()) {
        if (performance.now() - began > PATIENCE_MS) throw left[0].service.fault('does not close its connections');
        await Promise.all(left.map(({ dialect }) => (dialect.owes ? dialect.cancel?.() : undefined)));
        if (left.every(({ isOver }) => !isOver)) await this.#pause(LONGEST_PAUSE_MS);
      }
    } finally {
      for (const connection of this.#all()) connection.destroy();
    }
  }

  #all(): Connection[] {
    for (const [id, { isOver }] of this.#connections) if (isOver) this.#connections.delete(id);
    return [...this.#connections.values()];
  }

  async #release(call: ServiceCall): Promise<Omit<Reply, 'received'>> {
    const isTimed = call.op === 'send' && !GOODBYE.test(call.bytes);
    const skippedMs = isTimed && this.keepsTime ? await this.#catchUp() : undefined;
    const connection = call.op === 'connect' ? await this.#connect(call) : this.#connections.get(call.socket);
    if (connection === undefined) throw new HeddleError('internal', `There is no connection ${call.socket}`);
    this.isReleasing = true;
    try {
      if (call.op === 'send')
        await connection.write(withCredentials(call.bytes, call.credentials ?? [], this.password));
      else if (call.op === 'end') connection.end();
      else if (call.op === 'close') connection.drop();
      await this.#settle();
      const touch = call.op === 'send' ? connection.dialect.touch : undefined;
      if (touch !== undefined) await this.#flushOthers(connection);
      this.#activeAt = performance.now();
      if (isTimed) this.#lastWrite = { real: this.#activeAt, virtual: this.now };
      return { to: `${call.op} ${call.socket}`, touch, skippedMs };
    } finally {
      this.isReleasing = false;
    }
  }

  async #connect({ socket, via }: ServiceCall): Promise<Connection> {
    const service = this.services.get(via);
    if (service === undefined) throw new HeddleError('unauthorized', `No --connect allows ${via}`);
    const connection = new Connection(socket, service, await service.dial(), this);
    this.#connections.set(socket, connection);
    return connection;
  }

  /** Lets as much real time pass since the last write as virtual time has. Gives what it could not. */
  async #catchUp(): Promise<number | undefined> {
    if (this.#lastWrite === undefined) return undefined;
    const { real, virtual } = this.#lastWrite;
    const behindMs = Math.ceil(this.now - virtual - (performance.now() - real));
    if (behindMs <= 0) return undefined;
    if (this.#caughtUpMs + behindMs > MOST_CATCHING_UP_MS) return behindMs;
    this.#caughtUpMs += behindMs;
    // A timer may fire a millisecond early.
    await sleep(behindMs + 1);
    return undefined;
  }

  async #flushOthers(writer: Connection): Promise<void> {
    const others = this.#all().filter((each) => each !== writer && each.service === writer.service && each.listens);
    if (others.length === 0) return;
    await Promise.all(others.map(({ dialect }) => dialect.flush?.()));
    await this.#settle();
  }

  /** Waits until all that owe a reply are found to be blocked at one moment. */
  async #settle(): Promise<void> {
    const began = performance.now();
    for (let misses = 0; ; ) {
      if (this.#failure !== undefined) throw this.#failure.error;
      const owing = this.#all().filter(({ owes }) => owes);
      if (owing.length === 0) return;
      const graces = owing.flatMap(({ block, dialect }) => (block === undefined ? dialect.graceMs : []));
      const graceMs = graces.length === 0 ? 0 : Math.min(LONGEST_PAUSE_MS, Math.min(...graces) + 2 ** misses - 1);
      const activity = this.#activity;
      if (graceMs > 0) await this.#pause(graceMs);
      const blocks = activity === this.#activity ? await Promise.all(owing.map((each) => each.examine())) : [];
      if (activity !== this.#activity) {
        const isStream = performance.now() - began > STREAM_MS && owing.every(({ hasNews }) => hasNews);
        if (isStream) return;
        continue;
      }
      for (const [at, connection] of owing.entries()) connection.block = blocks[at];
      if (!blocks.includes(undefined)) return;
      misses++;
    }
  }

  /** Until anything comes, at most. */
  #pause(ms: number): Promise<void> {
    return new Promise((resolve) => {
      // What has come while this thread was held up is read first.
      const timer = setTimeout(() => setImmediate(resolve), ms);
      this.#wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  /** Really waits for as long as something could come before virtual time has moved by `ms`. */
  async #wait(ms: number | null): Promise<Omit<Reply, 'received'>> {
    const until = this.now + (ms ?? Number.POSITIVE_INFINITY);
    const began = performance.now();
    for (;;) {
      const all = this.#all();
      const due = Math.max(this.now, Math.min(...all.flatMap((each) => (each.hasNews ? each.due : []))));
      const horizon = Math.min(due, until);
      const ends = all.map((each) =>
        each.hasNews || horizon <= this.now ? 0 : this.#waitsUntil(each, horizon, began),
      );
      const leftMs = Math.max(0, ...ends) - performance.now();
      const hasCome = due <= until && due < Number.POSITIVE_INFINITY;
      if (leftMs <= 0) return { to: 'wait', waitedMs: hasCome ? due - this.now : undefined };
      await this.#pause(Math.min(leftMs, 2 * LONGEST_PAUSE_MS));
      await this.#settle();
    }
  }

  /** The real time at which a connection is known to have nothing for the program by the virtual time `horizon`. */
  #waitsUntil(connection: Connection, horizon: number, began: number): number {
    const { owes, isOpen, since, quietSince, service } = connection;
    const { leastMs = 0, patienceMs = PATIENCE_MS, complaint } = connection.block ?? {};
    const isEndless = horizon === Number.POSITIVE_INFINITY;
    const mayCome = owes && leastMs < Number.POSITIVE_INFINITY && horizon >= since.virtual + leastMs;
    if (mayCome && (isEndless || this.#givenUp.get(connection) !== quietSince)) {
      const wanted = since.real + horizon - since.virtual;
      const limit = quietSince + leastMs + patienceMs;
      if (wanted <= limit || performance.now() < limit) return Math.min(wanted, limit + 1);
      if (complaint !== undefined || isEndless)
        throw service.fault(`${complaint ?? 'has not answered'} for ${Math.round((leastMs + patienceMs) / 1000)} s`);
      this.#givenUp.set(connection, quietSince);
    }
    if (!owes && !isOpen) return 0;
    if (this.keepsTime) return Math.min(began + horizon - this.now, this.#activeAt + LISTENING_MS);
    return isEndless ? began + STANDSTILL_MS : 0;
  }
}
