import { reorderingsOf } from '../../analysis/windows.ts';
import { mix } from '../../protocol/hash.ts';
import type { Step } from '../../protocol/trace.ts';
import type { Rng } from '../rng.ts';
import { BORING } from '../rounds/interest.ts';
import { pairOf, type Study } from '../rounds/scoring.ts';

/** A way to perturb a run: hold the step `earlier` until `later` has been made, or with -1, for as long as can be. */
export interface Candidate {
  readonly study: Study;
  readonly earlier: number;
  readonly later: number;
  /** The pair that it should bring about, if that can be told. */
  readonly pair: number | undefined;
  readonly interest: number;
  /** How often its sort leads to a bug, against other sorts. */
  readonly promise: number;
}

/** How far back a task is tried against the earlier ones of its thread. */
const TASK_DISTANCES = [1, 2, 3, 5, 8, 13, 21];

/** Vector clocks cost too much on a longer run than this, which makes do with its nearest conflicts. */
const MOST_STEPS = 10_000;

const KINDS = { swap: 1, origin: 2, stall: 3, overlap: 4 } as const;

/** Starts and exits seldom matter. Conflicts on data often do, and most of all those that may be data races. */
function promiseOf({ request, event, access }: Step, later: Step | undefined): number {
  const isChore = event?.type === 'exit' || ['start', 'spawn', 'exit'].includes(request?.kind ?? '');
  if (isChore) return 0.5;
  if (later === undefined) return 3;
  return access === undefined ? 1 : access.atomic && later.access?.atomic ? 2 : 6;
}

/**
 * Keeps one candidate for each two labels, each instance with the same chance and interesting ones first. A loop that repeats a
 * harmless conflict a million times then counts for no more than a line that runs once.
 */
class Reservoir {
  readonly kept = new Map<number, Candidate>();
  readonly #seen = new Map<number, number>();

  constructor(
    readonly study: Study,
    readonly rng: Rng,
  ) {}

  offer(kind: keyof typeof KINDS, earlier: number, later: number, pair?: number, leastInterest = 0): void {
    const { study } = this;
    const { shapeOf, steps } = study;
    const [before, after] = [study.interest.steps[earlier], later < 0 ? 0 : study.interest.steps[later]];
    if (earlier < study.root.length || !steps[earlier].chosen || before === BORING || after === BORING) return;
    const interest = Math.max(leastInterest, before + after);
    const key = mix(mix(shapeOf(earlier), later < 0 ? 0 : shapeOf(later)), 2 * KINDS[kind] + Number(interest > 0)) >> 1;
    const seen = (this.#seen.get(key) ?? 0) + (interest || 1);
    this.#seen.set(key, seen);
    if (this.rng.fraction() * seen < (interest || 1))
      this.kept.set(key, { study, earlier, later, pair, interest, promise: promiseOf(steps[earlier], steps[later]) });
  }
}

/** By step: the task or the step that it directly came from, or -1. Unlike a clock, this tells a thread's tasks apart. */
function parentsOf(steps: readonly Step[], from: number): Int32Array {
  const parents = new Int32Array(steps.length);
  const tasks = new Map<string | undefined, number>();
  for (const { index, event, type, thread, cause } of steps.slice(from)) {
    parents[index] = event !== undefined || type === 'effect' ? cause : (tasks.get(thread) ?? cause);
    if (event !== undefined) tasks.set(thread, index);
  }
  return parents;
}

function descends(parents: Int32Array, later: number, earlier: number): boolean {
  let at = later;
  for (let hops = 0; at > earlier && hops < 256; hops++) at = parents[at];
  return at === earlier;
}

/** The ways to perturb a run, by a key that is the same for the same two lines in every run. */
export function candidatesOf(study: Study, rng: Rng): Map<number, Candidate> {
  const { steps, labels, contacts, interest, root } = study;
  const reservoir = new Reservoir(study, rng);
  const parents = parentsOf(steps, root.length);
  const offerSwap = (earlier: number, later: number): void => {
    if (!descends(parents, later, earlier))
      reservoir.offer('swap', earlier, later, pairOf(steps, labels, later, earlier));
  };

  // A window ends at a lock, and reads show nothing of the order of two writes, so plain conflicts are offered too.
  for (const { earlier, later } of contacts.conflicts) offerSwap(earlier, later);
  for (const { earlier, later } of contacts.origins)
    reservoir.offer('origin', earlier, later, pairOf(steps, labels, -1, later));
  const hasWindows = contacts.conflicts.length > 0 && steps.length <= MOST_STEPS;
  const reorderings = hasWindows ? reorderingsOf(steps, 3, ({ index }) => index >= root.length) : [];
  for (const { earlier, later, source, read } of reorderings) {
    if (!descends(parents, later, earlier))
      reservoir.offer('swap', earlier, later, pairOf(steps, labels, source, read));
  }

  const tasks = new Map<string | undefined, number[]>();
  const moves = new Map<string | undefined, number[]>();
  for (let index = root.length; index < steps.length; index++) {
    const { chosen, event, thread, type, actor } = steps[index];
    if (!chosen || type === 'clock') continue;
    if (actor !== thread || steps[index].access === undefined || interest.steps[index] > 0)
      reservoir.offer('stall', index, -1);
    if (type === 'effect') continue;
    const isStop = type === 'kill' || (type === 'wake' && actor !== thread);
    if (isStop) for (const earlier of lookBack(moves.get(thread), rng)) reservoir.offer('swap', earlier, index);
    append(moves, thread, index);
    if (event === undefined) continue;
    for (const earlier of lookBack(tasks.get(thread), rng))
      if (steps[earlier].actor !== actor) offerSwap(earlier, index);
    append(tasks, thread, index);
  }
  for (const { earlier } of contacts.conflicts) reservoir.offer('stall', earlier, -1);

  const stays = interest.stays.filter((stay) => stay.moves.length > 0);
  for (const [at, stay] of stays.entries()) {
    const other = stays.slice(at + 1, at + 64).find(({ thread }) => thread !== stay.thread);
    const [earlier, later] = [rng.oneOf(stay.moves), other === undefined ? -1 : rng.oneOf(other.moves)];
    if (earlier < later) reservoir.offer('overlap', earlier, later, undefined, 2 * stay.weight);
  }
  return reservoir.kept;
}

/** Some of the latest, and one from anywhere. */
function lookBack(indices: readonly number[] | undefined, rng: Rng): number[] {
  if (indices === undefined) return [];
  const near = TASK_DISTANCES.filter((distance) => distance <= indices.length);
  return [...near.map((back) => indices[indices.length - back]), rng.oneOf(indices)];
}

function append<Key>(lists: Map<Key, number[]>, key: Key, index: number): void {
  const list = lists.get(key);
  if (list === undefined) lists.set(key, [index]);
  else list.push(index);
}
