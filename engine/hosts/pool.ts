import type { ThreadName } from '../protocol/names.ts';
import { Host } from './host.ts';

const MAX_HOSTS = 12;

/** About what it costs to start a host and warm it. The pool grows once evictions have wasted as much. */
const START_MS = 40;

/** Waking a host costs about this much, so a rerun that is quicker has wasted nothing. */
const WAKE_MS = 0.08;

let spare: Host | undefined;

/** Starts a host in the background, for the next pool that needs one. Call it early, before there is work for it. */
export function prewarmHost(): void {
  spare ??= new Host();
}

export function discardSpareHost(): void {
  spare?.close();
  spare = undefined;
}

/** A host that has run nothing. */
export function freshHost(): Host {
  const host = spare ?? new Host();
  spare = undefined;
  return host;
}

/** Hosts, as few as pay their way. A thread that loses its host is just a later miss. */
export class Pool {
  #hosts: Host[] = [];
  #uses = 0;
  #wastedMs = 0;
  #evicted = false;
  /** Set once a run has left something in its host that a later one could see. No host is used twice after that. */
  singleUse = false;

  get size(): number {
    return this.#hosts.length;
  }

  /** The best host in which to rerun `thread`. Whatever was parked there is given up. */
  take(thread: ThreadName): Host {
    if (this.singleUse) this.#renew(thread);
    if (this.#hosts.length === 0) this.#hosts.push(freshHost());
    let best = this.#hosts[0];
    for (const host of this.#hosts) {
      const order = rank(host, thread) - rank(best, thread) || host.lastUsed - best.lastUsed;
      if (order < 0) best = host;
    }
    this.#evicted = best.node !== undefined && best.thread !== thread;
    this.unpark(best);
    best.thread = thread;
    return best;
  }

  unpark(host: Host): void {
    if (host.node !== undefined) host.node.host = undefined;
    host.node = undefined;
    host.lastUsed = ++this.#uses;
  }

  /** Leaves a new host as the one that `thread` will take. Those of other threads stay while they are parked. */
  #renew(thread: ThreadName): void {
    for (const host of this.#hosts) if (host.thread === thread || host.node === undefined) this.drop(host);
    if (this.#hosts.length >= MAX_HOSTS) this.drop(this.#hosts[0]);
    const host = freshHost();
    host.thread = thread;
    this.#hosts.push(host);
  }

  /** Notes how long the rerun after `take` took. */
  charge(milliseconds: number): void {
    if (!this.#evicted || this.#hosts.length >= MAX_HOSTS) return;
    this.#wastedMs += Math.min(Math.max(0, milliseconds - WAKE_MS), START_MS / 4);
    if (this.#wastedMs < START_MS || !this.#hosts.every((host) => host.ready)) return;
    this.#wastedMs = 0;
    this.#hosts.push(new Host());
  }

  drop(host: Host): void {
    this.unpark(host);
    host.close();
    this.#hosts = this.#hosts.filter((other) => other !== host);
  }

  close(): void {
    for (const host of this.#hosts) this.drop(host);
  }
}

/** Lower is better: the thread's own last host, an idle one, one that is in use, one that is still starting. */
function rank(host: Host, thread: ThreadName): number {
  if (host.thread === thread) return 0;
  if (!host.ready) return 3;
  return host.node === undefined ? 1 : 2;
}
