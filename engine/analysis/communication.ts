import { resourceUseOf } from '../protocol/kinds.ts';
import { isControlPort } from '../protocol/names.ts';
import type { SiteId, SiteTable } from '../protocol/source.ts';
import type { Step } from '../protocol/trace.ts';
import { layoutOf } from './layout.ts';
import { receivesData, transferOf } from './transfers.ts';

/** A store and a load that read it, a post or a send and its receipt, or two calls on a resource. Both are step indices. */
export interface Pair {
  readonly from: number;
  readonly to: number;
  /** `memory`, `message`, or the name of the resource. */
  readonly via: string;
}

/** Whether the step hands one of the program's messages to its thread. */
export function receivesMessage({ event, request, answer }: Step): boolean {
  if (event !== undefined) return event.type === 'message' && !isControlPort(event.port);
  return request?.kind === 'receive' && answer !== null && !isControlPort(request.port);
}

/** A message from a port, or data from a connection. */
export const isReceipt = (step: Step): boolean => receivesMessage(step) || receivesData(step);

/** Every pair of a run, in the order of the reads. A read of what was there at the start is in none. */
export function pairsOf(steps: readonly Step[]): Pair[] {
  const layout = layoutOf(steps);
  const writers: number[] = new Array(layout.size).fill(-1);
  const lastReader: number[] = new Array(steps.length).fill(-1);
  const pairs: Pair[] = [];
  for (const step of steps) {
    const to = step.index;
    if (receivesMessage(step)) pairs.push({ from: step.cause, to, via: 'message' });
    if (step.event?.type === 'resource')
      for (const from of layout.senders(step)) pairs.push({ from, to, via: step.event.resource });
    // Which write a statement saw is known only to the service.
    for (const place of step.type === 'effect' && transferOf(step) ? [] : layout.read(step)) {
      const from = writers[place];
      if (from < 0 || lastReader[from] === to) continue;
      lastReader[from] = to;
      pairs.push({ from, to, via: resourceUseOf(step.request)?.resource ?? 'memory' });
    }
    for (const place of layout.written(step)) writers[place] = to;
  }
  return pairs;
}

/** Names a site in a way that holds for both of two runs. Ids will do only within one engine. */
export type SiteKey = (site: SiteId) => string | number;

/** By position in the source. Files go by their last name, so that a program may have been moved. */
export function byLocation(sites: SiteTable): SiteKey {
  return (id) => {
    const site = sites.site(id);
    return site === undefined ? '' : `${site.file.split(/[\\/]/).pop()}:${site.line}:${site.column}`;
  };
}

/** Names steps by thread, site, and how many times that thread had passed that site: the same in every schedule. */
export function accessNamer(steps: readonly Step[], siteKey: SiteKey = (site) => site): (index: number) => string {
  const { slots, threads } = layoutOf(steps);
  const passes = threads.map(() => new Map<string | number, number>());
  const keys = new Map<SiteId, string | number>();
  const keyOf = (step: Step): string | number => {
    // An idle thread is at no line.
    if (step.event !== undefined) return receivesMessage(step) ? 'message' : receivesData(step) ? 'data' : 'task';
    const site = step.request?.site ?? 0;
    if (!keys.has(site)) keys.set(site, siteKey(site));
    return keys.get(site) as string | number;
  };
  const ordinals: number[] = new Array(steps.length).fill(0);
  for (const step of steps) {
    if (step.type === 'effect') ordinals[step.index] = ordinals[step.cause];
    else if (step.type !== 'clock' && (step.chosen || step.request?.kind === 'submit')) {
      const counts = passes[slots[step.index]];
      const key = keyOf(step);
      ordinals[step.index] = (counts.get(key) ?? 0) + 1;
      counts.set(key, ordinals[step.index]);
    }
  }
  return (index) => `${steps[index].thread}@${keyOf(steps[index])}#${ordinals[index]}`;
}

/** A run's pairs by name, in the order of the reads. */
export type CommunicationSet = ReadonlyMap<string, Pair>;

export function communicationSet(steps: readonly Step[], siteKey?: SiteKey): CommunicationSet {
  const nameOf = accessNamer(steps, siteKey);
  const set = new Map<string, Pair>();
  for (const pair of pairsOf(steps)) set.set(`${nameOf(pair.from)}>${nameOf(pair.to)}`, pair);
  return set;
}

/** ND: 0 for equivalent runs, 1 for runs that share no pair. */
export function nondeterminism(a: CommunicationSet, b: CommunicationSet): number {
  let shared = 0;
  for (const name of a.keys()) if (b.has(name)) shared++;
  const total = a.size + b.size;
  return total === 0 ? 0 : (total - 2 * shared) / total;
}

export interface NondeterminismSample {
  /** How far through both runs the sample ends, from 0 to 1. */
  readonly progress: number;
  /** The read at which it ends in each run, or -1 before the first. */
  readonly steps: readonly [number, number];
  /** The share of this sample's pairs that the other run does not have. */
  readonly nd: number;
  /** The same for all samples so far. The last is the ND of the two runs. */
  readonly cumulative: number;
}

/** ND along two runs, each cut into at most `count` samples of equally many pairs. */
export function nondeterminismAlong(a: CommunicationSet, b: CommunicationSet, count = 50): NondeterminismSample[] {
  const samples = Math.min(count, Math.max(a.size, b.size));
  const sides = [
    { entries: a.entries(), size: a.size, other: b, taken: 0, step: -1 },
    { entries: b.entries(), size: b.size, other: a, taken: 0, step: -1 },
  ];
  let differingSoFar = 0;
  return Array.from({ length: samples }, (_, sample) => {
    const progress = (sample + 1) / samples;
    let pairs = 0;
    let differing = 0;
    for (const side of sides) {
      for (; side.taken < Math.round(progress * side.size); side.taken++, pairs++) {
        const [name, pair] = side.entries.next().value as [string, Pair];
        side.step = pair.to;
        if (!side.other.has(name)) differing++;
      }
    }
    differingSoFar += differing;
    const cumulative = differingSoFar / Math.max(1, sides[0].taken + sides[1].taken);
    return { progress, steps: [sides[0].step, sides[1].step], nd: differing / Math.max(1, pairs), cumulative };
  });
}
