import { HeddleError } from '../protocol/error.ts';
import { kindName } from '../protocol/kinds.ts';
import type { ThreadName } from '../protocol/names.ts';
import type { Answer, Request, RequestOf } from '../protocol/request.ts';
import type { Services } from '../protocol/services.ts';
import type { SiteTable } from '../protocol/source.ts';
import { type Cycle, type MachineView, sameRequest, type ThreadNode, type Threads } from '../protocol/threads.ts';
import { traitsOf } from '../resources/definitions.ts';
import { fingerprint } from '../wire/fingerprint.ts';
import { type Command, MAX_BATCH, type Probe } from '../wire/messages.ts';
import { Forest } from './forest.ts';
import type { Host, HostReply } from './host.ts';
import type { Pool } from './pool.ts';
import type { TreeNode } from './tree.ts';

export const DEFAULT_TREE_MB = 256;

/** A loop that has passed a long probe once is only tried this far when it is met again, and watched for a counter. */
const SECOND_PROBE = 12_000;

/** Speculating wrongly costs a rerun, so a thread must first make a row of reads, the longer for a long tape. */
const READS_BEFORE_SPECULATING = 32;

/** How far the host that is parked at `node` may run ahead. It doubles for as long as it speculates rightly. */
function runAheadLimit({ host, request }: TreeNode): number {
  if (host === undefined || !('buffer' in request)) return 0;
  return ++host.reads > 0 ? Math.min(MAX_BATCH, READS_BEFORE_SPECULATING + Math.ceil(host.reads)) : 0;
}

/** After a probe that took this long to find no spin, loops are followed in the tree, but less far than a probe would go. */
const SLOW_PROBE_MS = 20;
const FOLLOWED_TURNS = 4096;
const FOLLOWED_TICKS = 10_000_000;

/** A probe of more turns than this asks whether a loop ever ends. */
const LONG_PROBE = 20_000;

/** A long probe makes fewer turns of a costly loop, and watches for a counter to make up for them. */
function probeOf(cycle: Cycle, turns: number): Probe {
  const cost = cycle.reduce((sum, { request }) => sum + (traitsOf(request)?.cost ?? 1), 0);
  const watched = turns > LONG_PROBE;
  return {
    answers: cycle.map(({ answer }) => answer),
    fingerprints: cycle.map(({ request }) => fingerprint(request)),
    turns: watched ? Math.max(LONG_PROBE, Math.ceil(turns / cost)) : turns,
    watched,
  };
}

export interface TreeOptions {
  /** The cap on the memory of the thread trees. */
  readonly treeMegabytes?: number;
  /** Makes every lookup miss, to check that the trees change nothing. */
  readonly alwaysMiss?: boolean;
}

export interface TreeStats {
  /** Steps that followed an edge. */
  hits: number;
  /** Steps that had to run user code. */
  misses: number;
  /** Times that a thread was run from its start. */
  reruns: number;
}

/** A program's threads: a tree for each, and a pool of hosts to grow it. */
export class HostedThreads implements Threads {
  readonly stats: TreeStats = { hits: 0, misses: 0, reruns: 0 };
  /** How many turns the loop through these sites has been seen to make, with no sign of an end. */
  readonly #endless = new Map<string, number>();
  /** By thread: how long its last probe took, if the loop turned out to end. */
  readonly #vainProbeMs = new Map<ThreadName, number>();
  readonly #pool: Pool;
  readonly #services: Services;
  readonly #sites: SiteTable;
  readonly #forest: Forest;
  readonly #alwaysMiss: boolean;

  constructor(pool: Pool, services: Services, sites: SiteTable, options: TreeOptions) {
    this.#pool = pool;
    this.#services = services;
    this.#sites = sites;
    this.#forest = new Forest((options.treeMegabytes ?? DEFAULT_TREE_MB) * 2 ** 20);
    this.#alwaysMiss = options.alwaysMiss ?? false;
  }

  root(name: ThreadName, launch: string): ThreadNode {
    return this.#forest.root(name, launch);
  }

  next(from: ThreadNode, answer: Answer, view?: MachineView): ThreadNode {
    const node = this.#follow(from as TreeNode, answer, view);
    if (node.kind === 'refuse') throw refusal(node.request as RequestOf<'refuse'>, this.#sites);
    return node;
  }

  repeats(from: ThreadNode, cycle: Cycle, turns: number): boolean {
    const node = from as TreeNode;
    node.loop ??= this.#firstTurns(node, cycle);
    if (!node.loop.leaves && node.loop.turns < turns) {
      const full = probeOf(cycle, turns);
      const loop = [...new Set(cycle.map(({ request }) => request.site))].sort().join();
      const isKnown = full.watched && (this.#endless.get(loop) ?? 0) >= turns;
      const probe = isKnown ? { ...full, turns: Math.min(full.turns, SECOND_PROBE) } : full;
      const began = performance.now();
      const { turns: made, counts } = this.#probe(node, probe);
      this.#vainProbeMs.set(node.origin.thread, made < probe.turns ? performance.now() - began : 0);
      if (!isKnown && probe.watched && made >= probe.turns) this.#endless.set(loop, turns);
      node.loop = made < probe.turns ? { turns: made, leaves: true } : { turns, leaves: false, counts };
    }
    return node.loop.turns >= turns;
  }

  mayGiveUp(node: ThreadNode): boolean {
    return (node as TreeNode).loop?.counts === true;
  }

  #follow(from: TreeNode, answer: Answer, view?: MachineView): TreeNode {
    const known = this.#alwaysMiss ? undefined : from.child(answer);
    if (known !== undefined) {
      this.stats.hits++;
      known.revisited = true;
      return known;
    }
    this.stats.misses++;
    if (this.#alwaysMiss) from.removeChildren();
    const ahead = view === undefined || this.#alwaysMiss ? 0 : runAheadLimit(from);
    const [host, reply] = this.#continue(from, { type: 'answer', answer, ahead }, answer, view);
    if (reply.type !== 'requests') throw new HeddleError('internal', `A host answered with ${reply.type}`);
    const [first, last] = this.#forest.grow(from, answer, reply.requests, reply.speculated);
    host.reads += reply.speculated.length;
    this.#pool.park(host, first, last);
    return first;
  }

  /**
   * Most loops that only look like spins show it within one turn, which the tree can tell without a probe. A thread
   * whose probes have been slow and in vain is followed further, for as long as that takes no rerun.
   */
  #firstTurns(start: TreeNode, cycle: Cycle): { turns: number; leaves: boolean } {
    const isProbeSlow = (this.#vainProbeMs.get(start.origin.thread) ?? 0) > SLOW_PROBE_MS;
    let node = start;
    for (let turns = 0; turns < (isProbeSlow ? FOLLOWED_TURNS : 1); turns++) {
      for (let at = 0; at < cycle.length; at++) {
        const isCheap = node.host !== undefined || node.child(cycle[at].answer) !== undefined;
        if (turns > 0 && (!isCheap || node.request.ticks - start.request.ticks > FOLLOWED_TICKS))
          return { turns: 1, leaves: false };
        node = this.#follow(node, cycle[at].answer);
        if (!sameRequest(node.request, cycle[(at + 1) % cycle.length].request)) return { turns, leaves: true };
      }
    }
    return { turns: 1, leaves: false };
  }

  #probe(node: TreeNode, probe: Probe): Extract<HostReply, { type: 'turns' }> {
    const [, reply] = this.#continue(node, { type: 'probe', probe }, probe.answers[0]);
    if (reply.type !== 'turns') throw new HeddleError('internal', `A host answered a probe with ${reply.type}`);
    return reply;
  }

  /** Sends `command` to the host that is parked at `node`, or has a host rerun the thread to the same effect. */
  #continue(
    node: TreeNode,
    command: Extract<Command, { type: 'answer' | 'probe' }>,
    answer: Answer,
    view?: MachineView,
  ): [Host, HostReply] {
    const parked = node.host;
    if (parked !== undefined) {
      this.#pool.unpark(parked);
      parked.site = node.request.site;
      const reply = this.#call(parked, command, view);
      if (reply.type !== 'tainted') return [parked, reply];
      this.#pool.drop(parked);
    }
    this.stats.reruns++;
    const probe = command.type === 'probe' ? command.probe : undefined;
    const { thread, launch } = node.origin;
    const run = { type: 'run', thread, launch, tape: node.tape(answer), probe } as const;
    for (;;) {
      const host = this.#pool.take(thread);
      host.site = node.request.site;
      host.reads = -Math.max(READS_BEFORE_SPECULATING, run.tape.answers.length / 4);
      const began = performance.now();
      const reply = this.#call(host, run, view);
      // A probe's time goes into its loop, which no other host would have saved.
      if (probe === undefined) this.#pool.charge(host, node, performance.now() - began);
      if (reply.type !== 'diverged' && reply.type !== 'tainted') return [host, reply];
      if (reply.type === 'diverged') {
        if (this.#pool.singleUse) throw this.#nondeterminism(node, reply.index, reply.request);
        this.#pool.singleUse = true;
      }
      this.#pool.drop(host);
    }
  }

  #call(host: Host, command: Command, view?: MachineView): HostReply {
    try {
      return host.call(command, this.#services, view);
    } catch (error) {
      this.#pool.drop(host);
      throw error;
    }
  }

  #nondeterminism(node: TreeNode, index: number, request: Request): HeddleError {
    const before = node.ancestor(index).request;
    const differ = before.kind === request.kind && before.site === request.site;
    const change = differ
      ? `its ${this.#describe(request)} had other values than before`
      : `it made a ${this.#describe(request)} in place of a ${this.#describe(before)}`;
    const message =
      `Hidden nondeterminism: thread ${node.origin.thread} was run again with the same answers, and at its step ` +
      `${index + 1} ${change}. It depends on something that Heddle does not model.`;
    return new HeddleError('nondeterminism', message, this.#sites.site(request.site));
  }

  #describe(request: Request): string {
    const kind = kindName(request);
    const place = this.#sites.site(request.site);
    return place === undefined ? `${kind} request` : `${kind} request (${place.file}:${place.line})`;
  }
}

/** The error for a program that cannot be run. */
export function refusal({ code, message, location, site }: RequestOf<'refuse'>, sites: SiteTable): HeddleError {
  const place = location ?? sites.site(site);
  if (place === undefined) return new HeddleError(code, message);
  const { file, line, column } = place;
  return new HeddleError(code, `${file}:${line}:${column}: ${message}`, { file, line, column });
}
