import type { Location, SiteTable } from '../protocol/source.ts';
import type { Step } from '../protocol/trace.ts';
import {
  byLocation,
  type CommunicationSet,
  communicationSet,
  type NondeterminismSample,
  nondeterminism,
  nondeterminismAlong,
  type Pair,
} from './communication.ts';
import { Describer } from './describe.ts';
import { isSameStep } from './sameness.ts';

/** A run with the table that its site ids belong to. */
export interface Trace {
  readonly steps: readonly Step[];
  readonly sites: SiteTable;
}

/** A step for people. */
export interface Mention {
  readonly step: number;
  readonly thread: string | null;
  readonly text: string;
  readonly location: Location | null;
}

export interface PairMention {
  readonly via: Pair['via'];
  readonly from: Mention;
  readonly to: Mention;
}

export interface Side {
  readonly steps: number;
  readonly pairs: number;
  /** Its step where the runs part. Null if they do not, or if this one has ended by then. */
  readonly parting: Mention | null;
  /** How many of its pairs the other run does not have, and the first of them. */
  readonly differing: number;
  readonly only: readonly PairMention[];
}

export interface Comparison {
  /** The index of the first step that differs, or null if the runs are the same. */
  readonly partAt: number | null;
  readonly nd: number;
  readonly along: readonly NondeterminismSample[];
  readonly a: Side;
  readonly b: Side;
}

export function mention(describer: Describer, step: Step): Mention {
  const location = describer.location(step) ?? null;
  return { step: step.index, thread: step.thread ?? null, text: describer.step(step), location };
}

/** The index of the first step that differs between two runs, or -1. */
export function partingOf(a: Trace, b: Trace): number {
  const [keyA, keyB] = [byLocation(a.sites), byLocation(b.sites)];
  const matched = new Map<number, number>();
  const isSameSite = (left = 0, right = 0): boolean => {
    if (matched.get(left) !== right && keyA(left) !== keyB(right)) return false;
    matched.set(left, right);
    return true;
  };
  const shared = Math.min(a.steps.length, b.steps.length);
  for (let index = 0; index < shared; index++) {
    const left = a.steps[index];
    const right = b.steps[index];
    if (!isSameStep(left, right) || !isSameSite(left.request?.site, right.request?.site)) return index;
  }
  return a.steps.length === b.steps.length ? -1 : shared;
}

/** Where two runs part and how their communication differs. Each side lists at most `most` pairs. */
export function compareRuns(a: Trace, b: Trace, most = 200): Comparison {
  const partAt = partingOf(a, b);
  const [setA, setB] = [a, b].map(({ steps, sites }) => communicationSet(steps, byLocation(sites)));
  const sideOf = ({ steps, sites }: Trace, own: CommunicationSet, other: CommunicationSet): Side => {
    const describer = new Describer(steps, sites);
    const only: PairMention[] = [];
    let differing = 0;
    for (const [name, { via, from, to }] of own) {
      if (other.has(name) || ++differing > most) continue;
      only.push({ via, from: mention(describer, steps[from]), to: mention(describer, steps[to]) });
    }
    const parting = steps[partAt] === undefined ? null : mention(describer, steps[partAt]);
    return { steps: steps.length, pairs: own.size, parting, differing, only };
  };
  return {
    partAt: partAt < 0 ? null : partAt,
    nd: nondeterminism(setA, setB),
    along: nondeterminismAlong(setA, setB),
    a: sideOf(a, setA, setB),
    b: sideOf(b, setB, setA),
  };
}
