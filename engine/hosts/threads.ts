import { HeddleError } from '../protocol/error.ts';
import type { ThreadName } from '../protocol/names.ts';
import type { Answer, Request, RequestOf } from '../protocol/request.ts';
import type { Services } from '../protocol/services.ts';
import type { SiteTable } from '../protocol/source.ts';
import { type Cycle, type Outlook, sameRequest, type ThreadNode, type Threads } from '../protocol/threads.ts';
import { fingerprint } from '../wire/fingerprint.ts';
import { type Command, MAX_BATCH, type Probe } from '../wire/messages.ts';
import { Forest } from './forest.ts';
import type { Host, Outcome } from './host.ts';
import type { Pool } from './pool.ts';
import type { TreeNode } from './tree.ts';

export const DEFAULT_TREE_MB = 256;

/** A loop that has passed a long probe once is only tried this far when it is met again, and watched for a counter. */
const SECOND_PROBE = 12_000;

/** A wrong guess costs a rerun, so a thread earns the right to guess by a row of reads, the longer for a long tape. */
const READS_BEFORE_GUESSING = 32;

/** How far the host that is parked at `node` may run ahead. It doubles for as long as the guesses are right. */
function allowance({ host, request }: TreeNode): number {
  if (host === undefined || !('buffer' in request)) return 0;
  return ++host.reads > 0 ? Math.min(MAX_BATCH, READS_BEFORE_GUESSING + Math.ceil(host.reads)) : 0;
}

/** A probe of more turns than this asks whether a loop ever ends. */
const LONG_PROBE = 20_000;

/** How many plain accesses take as long as one file call. */
const FILE_CALL_COST = 50;

/** A long probe makes fewer turns of a costly loop, and watches for a counter to make up for them. */
function probeOf(cycle: Cycle, turns: number): Probe {
  const cost = cycle.reduce((sum, { request }) => sum + (request.kind === 'file' ? FILE_CALL_COST : 1), 0);
  const watched = turns > LONG_PROBE;
  return {
    answers: cycle.map(({ answer }) => answer),
    prints: cycle.map(({ request }) => fingerprint(request)),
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

  next(from: ThreadNode, answer: Answer, outlook?: Outlook): ThreadNode {
    const node = this.#follow(from as TreeNode, answer, outlook);
    if (node.kind === 'refuse') throw refusal(node.request as RequestOf<'refuse'>, this.#sites);
    return node;
  }

  repeats(from: ThreadNode, cycle: Cycle, turns: number): boolean {
    const node = from as TreeNode;
    node.loop ??= this.#firstTurn(node, cycle);
    if (!node.loop.leaves && node.loop.turns < turns) {
      const full = probeOf(cycle, turns);
      const loop = [...new Set(cycle.map(({ request }) => request.site))].sort().join();
      const isKnown = full.watched && (this.#endless.get(loop) ?? 0) >= turns;
      const probe = isKnown ? { ...full, turns: Math.min(full.turns, SECOND_PROBE) } : full;
      const { turns: made, counts } = this.#probe(node, probe);
      if (!isKnown && probe.watched && made >= probe.turns) this.#endless.set(loop, turns);
      node.loop = made < probe.turns ? { turns: made, leaves: true } : { turns, leaves: false, counts };
    }
    return node.loop.turns >= turns;
  }

  mayGiveUp(node: ThreadNode): boolean {
    return (node as TreeNode).loop?.counts === true;
  }

  #follow(from: TreeNode, answer: Answer, outlook?: Outlook): TreeNode {
    const known = this.#alwaysMiss ? undefined : from.child(answer);
    if (known !== undefined) {
      this.stats.hits++;
      known.revisited = true;
      return known;
    }
    this.stats.misses++;
    if (this.#alwaysMiss) from.shed();
    const ahead = outlook === undefined || this.#alwaysMiss ? 0 : allowance(from);
    const [host, outcome] = this.#continue(from, { type: 'answer', answer, ahead }, answer, outlook);
    if (outcome.type !== 'requests') throw new HeddleError('internal', `A host answered with ${outcome.type}`);
    const [first, last] = this.#forest.grow(from, answer, outcome.requests, outcome.guesses);
    host.reads += outcome.guesses.length;
    this.#pool.park(host, first, last);
    return first;
  }

  /** Most loops that only look like spins show it within one turn, which the tree can tell without a probe. */
  #firstTurn(start: TreeNode, cycle: Cycle): { turns: number; leaves: boolean } {
    let node = start;
    for (let at = 0; at < cycle.length; at++) {
      node = this.#follow(node, cycle[at].answer);
      if (!sameRequest(node.request, cycle[(at + 1) % cycle.length].request)) return { turns: 0, leaves: true };
    }
    return { turns: 1, leaves: false };
  }

  #probe(node: TreeNode, probe: Probe): Extract<Outcome, { type: 'turns' }> {
    const [, outcome] = this.#continue(node, { type: 'probe', probe }, probe.answers[0]);
    if (outcome.type !== 'turns') throw new HeddleError('internal', `A host answered a probe with ${outcome.type}`);
    return outcome;
  }

  /** Sends `command` to the host that is parked at `node`, or has a host rerun the thread to the same effect. */
  #continue(
    node: TreeNode,
    command: Extract<Command, { type: 'answer' | 'probe' }>,
    answer: Answer,
    outlook?: Outlook,
  ): [Host, Outcome] {
    const parked = node.host;
    if (parked !== undefined) {
      this.#pool.unpark(parked);
      const outcome = this.#call(parked, command, outlook);
      if (outcome.type !== 'spoilt') return [parked, outcome];
      this.#pool.drop(parked);
    }
    this.stats.reruns++;
    const probe = command.type === 'probe' ? command.probe : undefined;
    const { thread, launch } = node.origin;
    const run = { type: 'run', thread, launch, tape: node.tape(answer), probe } as const;
    for (;;) {
      const host = this.#pool.take(thread);
      host.reads = -Math.max(READS_BEFORE_GUESSING, run.tape.answers.length / 4);
      const began = performance.now();
      const outcome = this.#call(host, run, outlook);
      this.#pool.charge(host, node, performance.now() - began);
      if (outcome.type !== 'diverged' && outcome.type !== 'spoilt') return [host, outcome];
      if (outcome.type === 'diverged') {
        if (this.#pool.singleUse) throw this.#nondeterminism(node, outcome.index, outcome.request);
        this.#pool.singleUse = true;
      }
      this.#pool.drop(host);
    }
  }

  #call(host: Host, command: Command, outlook?: Outlook): Outcome {
    try {
      return host.call(command, this.#services, outlook);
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

  #describe({ kind, site }: Request): string {
    const place = this.#sites.site(site);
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
