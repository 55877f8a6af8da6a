import type { ThreadName } from '../protocol/names.ts';
import type { Host } from './host.ts';
import type { TreeNode } from './tree.ts';

const MAX_HOSTS = 12;

/** About what it costs to start a host and warm it. The pool grows once evictions have wasted as much. */
const START_MS = 40;

/** Waking a host costs about this much, so a rerun that is quicker has wasted nothing. */
const WAKE_MS = 0.08;

/** A host in the driver's own thread, and the policy that says which threads run there and not in workers. */
export interface Placement {
  readonly host: Host;
  /** Whether some threads would now do better in workers. */
  readonly isWasteful: boolean;
  admits(thread: ThreadName): boolean;
  /** Notes that one call of the host has taken a thread through the nodes from `first` to `last`. */
  served(first: TreeNode, last: TreeNode): void;
  /** Notes how long the host took to rerun a thread to `node`. */
  reran(node: TreeNode, milliseconds: number): void;
  /** Stops admitting the threads that waste most. Called once a worker is ready for them. */
  evict(): void;
}

/** Hosts, no more than save time. A thread that loses its host is just a later miss. */
export class Pool {
  readonly #start: () => Host;
  /** Its host is not among the others. */
  #placement: Placement | undefined;
  #hosts: Host[] = [];
  #uses = 0;
  #wastedMs = 0;
  #evicted = false;
  /** Set once a run has left something in its host that a later one could see. No host is used twice after that. */
  singleUse = false;

  constructor(start: () => Host, placement?: Placement) {
    this.#start = start;
    this.#placement = placement;
  }

  add(host: Host): void {
    this.#hosts.push(host);
  }

  /** The best host in which to rerun `thread`. Whatever was parked there is given up. */
  take(thread: ThreadName): Host {
    const placement = this.singleUse ? undefined : this.#placement;
    const host = placement?.admits(thread) ? placement.host : this.#bestWorker(thread);
    this.unpark(host);
    host.thread = thread;
    return host;
  }

  #bestWorker(thread: ThreadName): Host {
    if (this.singleUse) this.#renew(thread);
    if (this.#hosts.length === 0) this.#hosts.push(this.#start());
    let best = this.#hosts[0];
    for (const host of this.#hosts) {
      const order = rank(host, thread) - rank(best, thread) || host.lastUsed - best.lastUsed;
      if (order < 0) best = host;
    }
    this.#evicted = best.node !== undefined && best.thread !== thread;
    return best;
  }

  /** Notes that `host` has taken its thread through the nodes from `first` to `last`. */
  park(host: Host, first: TreeNode, last: TreeNode): void {
    if (host === this.#placement?.host) this.#placement.served(first, last);
    if (!host.waitsAt(last.request)) return;
    host.node = last;
    last.host = host;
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
    const host = this.#start();
    host.thread = thread;
    this.#hosts.push(host);
  }

  /** Notes how long the rerun after `take` took to get past `node`. */
  charge(host: Host, node: TreeNode, milliseconds: number): void {
    if (host === this.#placement?.host) this.#chargeInProcess(this.#placement, node, milliseconds);
    else this.#chargeWorker(milliseconds);
  }

  #chargeInProcess(placement: Placement, node: TreeNode, milliseconds: number): void {
    placement.reran(node, milliseconds);
    if (!placement.isWasteful) return;
    // The threads stay where they are while their next host starts.
    if (this.#hosts.length === 0) this.#hosts.push(this.#start());
    else if (this.#hosts[0].ready) placement.evict();
  }

  #chargeWorker(milliseconds: number): void {
    if (!this.#evicted || this.#hosts.length >= MAX_HOSTS) return;
    this.#wastedMs += Math.min(Math.max(0, milliseconds - WAKE_MS), START_MS / 4);
    if (this.#wastedMs < START_MS || !this.#hosts.every((host) => host.ready)) return;
    this.#wastedMs = 0;
    this.#hosts.push(this.#start());
  }

  drop(host: Host): void {
    this.unpark(host);
    host.close();
    if (host === this.#placement?.host) this.#placement = undefined;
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
