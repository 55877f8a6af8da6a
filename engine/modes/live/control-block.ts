import { mix, mixText } from '../../protocol/hash.ts';
import type { Cell } from '../../protocol/request.ts';
import { Condition } from '../../wire/condition.ts';
import type { Stop } from '../modelled/meter.ts';

// A host patches Atomics, so the originals are taken first.
const { add, load, store, sub } = Atomics;

/** The most threads that may be alive at once. */
export const MOST_HOSTS = 4096;

const COORDINATOR_CONDITION = 0;
const SERVICE_CALLS = 2;
const QUANTUM = 3;
const TABLE_VERSION = 4;
/** The logical microseconds that are left of the lease. */
const LEASE = 16;
/** How many of the lease's hosts have finished this round's parallel quantum. */
const ARRIVED = 17;
/** How many hosts share the lease. */
const LEASED_HOSTS = 18;
const WAITERS = 32;
const WAITER_SLOTS = 256;

// Each host's words.
const HOSTS = 512;
const STRIDE = 32;
const CONDITION = 0;
const GRANTS = 2;
const GRANT_KIND = 3;
const NEXT = 4;
const STATE = 5;

/** Fewer than a mailbox's, since a check here takes several loads and many threads may be spinning. */
const MOST_SPINS = 5000;

const LONGEST_LEASE = 2 ** 30;

/** Permission to run one quantum, or its rest: without the token or with it. */
export const Grant = { parallel: 0, serial: 1 } as const;
export type Grant = (typeof Grant)[keyof typeof Grant];

export const HostState = { starting: 0, idle: 1, running: 2, abandoned: 3, tainted: 4 } as const;
export type HostState = (typeof HostState)[keyof typeof HostState];

const wordOf = (host: number, word: number): number => HOSTS + host * STRIDE + word;

/**
 * The shared memory by which the coordinator and its hosts hand out quanta.
 *
 * While threads only compute, every round is like the last. So the coordinator gives them a *lease*, under which they
 * grant each other the next quanta while it sleeps, and it reads afterwards what they did. A call ends the lease.
 */
export class ControlBlock {
  readonly coordinator: Condition;
  readonly #words: Int32Array;
  readonly #conditions: Condition[] = [];

  static allocate(): SharedArrayBuffer {
    return new SharedArrayBuffer(4 * wordOf(MOST_HOSTS, 0));
  }

  constructor(readonly memory: SharedArrayBuffer) {
    this.#words = new Int32Array(memory);
    this.coordinator = new Condition(this.#words, COORDINATOR_CONDITION, MOST_SPINS);
  }

  condition(host: number): Condition {
    this.#conditions[host] ??= new Condition(this.#words, wordOf(host, CONDITION), MOST_SPINS);
    return this.#conditions[host];
  }

  state(host: number): HostState {
    return load(this.#words, wordOf(host, STATE)) as HostState;
  }

  setState(host: number, state: HostState): void {
    store(this.#words, wordOf(host, STATE), state);
  }

  /** How many grants the host has ever been given. Wraps round. */
  grants(host: number): number {
    return load(this.#words, wordOf(host, GRANTS));
  }

  lastGrant(host: number): Grant {
    return this.#words[wordOf(host, GRANT_KIND)] as Grant;
  }

  grant(host: number, kind: Grant): void {
    this.#words[wordOf(host, GRANT_KIND)] = kind;
    add(this.#words, wordOf(host, GRANTS), 1);
    this.condition(host).signal();
  }

  get quantum(): number {
    return this.#words[QUANTUM];
  }

  set quantum(operations: number) {
    this.#words[QUANTUM] = operations;
  }

  /** Changes whenever another thread may have taken a grain. */
  get tableVersion(): number {
    return this.#words[TABLE_VERSION];
  }

  changeTable(): void {
    this.#words[TABLE_VERSION]++;
  }

  /** Changes whenever a host asks for a service. */
  get serviceCalls(): number {
    return load(this.#words, SERVICE_CALLS);
  }

  callService(): void {
    add(this.#words, SERVICE_CALLS, 1);
    this.coordinator.signal();
  }

  /** False only if nobody waits on the cell. */
  mayHaveWaiters(cell: Cell): boolean {
    return load(this.#words, waiterSlot(cell)) > 0;
  }

  countWaitList(cell: Cell, change: 1 | -1): void {
    add(this.#words, waiterSlot(cell), change);
  }

  get leased(): boolean {
    return load(this.#words, LEASE) > 0;
  }

  /** `hosts` are in token order, and none of them has a grant. */
  lease(hosts: readonly number[], nanoseconds: number): void {
    for (const [at, host] of hosts.entries()) this.#words[wordOf(host, NEXT)] = hosts[(at + 1) % hosts.length];
    this.#words[ARRIVED] = 0;
    this.#words[LEASED_HOSTS] = hosts.length;
    store(this.#words, LEASE, Math.min(Math.floor(nanoseconds / 1000), LONGEST_LEASE));
  }

  endLease(): void {
    if (this.leased) store(this.#words, LEASE, 0);
  }

  /** A host has finished a quantum. If the lease holds, it grants what comes next. */
  passOn(host: number, kind: Grant, { operations, delay }: Stop): void {
    const words = this.#words;
    const cost = Math.min(Math.ceil((operations + delay) / 1000), LONGEST_LEASE / MOST_HOSTS);
    if (!this.leased) return;
    if (cost === LONGEST_LEASE / MOST_HOSTS) store(words, LEASE, 0);
    if (sub(words, LEASE, cost) <= cost) return;
    if (kind === Grant.serial) {
      this.grant(words[wordOf(host, NEXT)], kind);
    } else if (add(words, ARRIVED, 1) + 1 === words[LEASED_HOSTS]) {
      store(words, ARRIVED, 0);
      // The first to be granted may arrive again before the last is, which cannot complete the count.
      for (let left = words[LEASED_HOSTS], next = host; left > 0; left--) {
        next = words[wordOf(next, NEXT)];
        this.grant(next, kind);
      }
    }
  }
}

function waiterSlot({ buffer, offset }: Cell): number {
  return WAITERS + (mix(mixText(0, buffer), offset) & (WAITER_SLOTS - 1));
}
