// The judge of the exhaustive search: every schedule, and a definition of equivalence that shares no code with it.

import { createHash } from 'node:crypto';
import type { Machine } from '../engine/machine/machine.ts';
import { keyOfSkews, type Skew, withOffer } from '../engine/protocol/skew.ts';
import type { Step, Stretch } from '../engine/protocol/trace.ts';

/** A program with a longer run than this may have one that never ends. */
const LONGEST = 70;

const overlap = (a: Stretch, b: Stretch) =>
  a.buffer === b.buffer && a.offset < b.offset + b.length && b.offset < a.offset + a.length;

function disturbs(a: Step, b: Step): boolean {
  const { access } = a;
  if (access?.writes && [...(b.access ? [b.access] : []), ...b.watched].some((other) => overlap(access, other)))
    return true;
  return a.writes.some((name) => b.writes.includes(name) || b.reads.includes(name));
}

function dependent(a: Step, b: Step): boolean {
  const oneThread = a.thread === b.thread && a.type !== 'effect' && b.type !== 'effect';
  return oneThread || a.global || b.global || disturbs(a, b) || disturbs(b, a);
}

/** The same for two runs exactly if they differ only in the order of independent moves. */
export function classOf(steps: readonly Step[]): string {
  const left: Step[] = [];
  for (const step of steps) {
    const move = step.chosen ? step : (left.pop() as Step);
    left.push(step === move || step.writes.length === 0 ? move : { ...move, writes: [...move.writes, ...step.writes] });
  }
  const causeOf = new Map(left.map((move) => [move, left.findLast((other) => other.index <= move.cause)]));
  const actors: string[] = [];
  while (left.length > 0) {
    const free = left.filter((move, at) =>
      left.slice(0, at).every((other) => !dependent(other, move) && causeOf.get(move) !== other),
    );
    const first = free.reduce((least, move) => (move.actor < least.actor ? move : least));
    actors.push(first.actor);
    left.splice(left.indexOf(first), 1);
  }
  return actors.join(' ');
}

/** All that a finished run showed: how it ended, and every answer that each thread got. */
export function outcomeOf(machine: Machine): string {
  const steps = machine.trace().filter((step) => step.type !== 'effect');
  const tapes = machine.threads().map(({ name }) => {
    const own = steps.filter((step) => step.thread === name);
    return [name, own.map((step) => [step.type, step.request?.kind, step.answer])];
  });
  const tape = createHash('sha1').update(JSON.stringify(tapes.sort())).digest('hex');
  return `${machine.ending?.status} ${tape}`;
}

/**
 * Visits the end of every schedule. With `merge`, of only one of the prefixes that are equivalent, which reaches larger
 * programs but takes the machine's footprints on trust. Returns false if it gave up after `most` states.
 */
export function everySchedule(machine: Machine, visit: () => void, most: number, merge = false): boolean {
  const seen = new Set<string>();
  let states = 0;
  const descend = (): boolean => {
    if (merge && seen.size === seen.add(classOf(machine.trace())).size) return true;
    if (++states > most || machine.length > LONGEST) return false;
    if (machine.ending) visit();
    const snapshot = machine.snapshot();
    return machine.enabled().every((actor) => {
      machine.restore(snapshot);
      machine.step(actor);
      return descend();
    });
  };
  return descend();
}

/**
 * The same under exact time, and then under each skew that those runs offer, unless `visit` returns false for the run.
 * `machine` has taken no step.
 */
export function everySkewedSchedule(machine: Machine, visit: () => unknown, most: number, merge = false): boolean {
  const start = machine.snapshot();
  const offered = new Map<string, readonly Skew[]>();
  const noteAndVisit = () => {
    if (visit() === false) return;
    for (const offer of machine.offers()) {
      const skews = withOffer(machine.skews, offer);
      if (skews !== undefined) offered.set(keyOfSkews(skews), skews);
    }
  };
  machine.noteOffers();
  if (!everySchedule(machine, noteAndVisit, most, merge)) return false;
  for (const skews of offered.values()) {
    machine.restore(start);
    machine.skew(skews);
    if (machine.rules.faults !== undefined) machine.noteOffers();
    if (!everySchedule(machine, noteAndVisit, (2 * most) / offered.size, merge)) return false;
  }
  return true;
}

export const skewedClassOf = (machine: Machine): string => keyOfSkews(machine.skews) + classOf(machine.trace());
