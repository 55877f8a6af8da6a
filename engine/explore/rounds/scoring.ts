import { mix } from '../../protocol/hash.ts';
import type { HintClass } from '../../protocol/hint.ts';
import type { SiteId } from '../../protocol/source.ts';
import type { Step } from '../../protocol/trace.ts';
import type { Root, Run } from '../simulation/run.ts';
import type { Simulator } from '../simulation/simulator.ts';
import { type Contacts, contactsOf, ownerOf } from './contacts.ts';
import { Hints, type Interest, steers } from './interest.ts';
import { Labels } from './labels.ts';

/** A run with all that the strategies want to know about it. */
export interface Study extends Run {
  readonly labels: Int32Array;
  readonly shapeOf: (index: number) => number;
  readonly interest: Interest;
  readonly contacts: Contacts;
  readonly score: number;
  /** Whether it showed anything that no run had before. */
  readonly isNew: boolean;
}

export const FAILURE_SCORE = 1000;
const HINT_SCORES: Readonly<Record<HintClass, number>> = { sensitive: 10, rare: 40 };
const PAIR_SCORE = 2;
const SEQUENCE_SCORE = 0.25;

/** However much new communication a run has, it scores less than a rare point that is reached for the first time. */
const MOST_FOR_COMMUNICATION = 30;

const MOST_SEQUENCES = 200_000;

/** A pair of sites that communicate. A thread that sees its own write is another pair than one that sees another's. */
export function pairOf(steps: readonly Step[], labels: Int32Array, write: number, read: number): number {
  const isOwn = write >= 0 && ownerOf(steps[write]) === ownerOf(steps[read]);
  return mix(mix(write < 0 ? 0 : labels[write], labels[read]), Number(isOwn)) >> 1;
}

/** A small number is often a state, on which the reader acts. Larger ones are data, and all alike. */
function stateOf({ answer }: Step): number {
  return typeof answer === 'number' && Math.abs(answer) < 8 ? answer : 8;
}

/** Scores runs: failures highest, then the interesting code that they reach, then new communication. */
export class Scorer {
  readonly labels: Labels;
  /** Every pair that has been seen. */
  readonly pairs = new Set<number>();
  /** Every two pairs, with their states, that one thread has seen in a row. */
  readonly #sequences = new Set<number>();
  readonly #hints: Hints;
  readonly #reached = new Map<SiteId, number>();
  /** The steps up to the latest root. Walking a long trace again for each run would cost more than the run. */
  #lead: { root: Root; steps: readonly Step[]; isHinted: boolean } | undefined;

  constructor(readonly simulator: Simulator) {
    this.labels = new Labels(simulator.sites);
    this.#hints = new Hints(simulator.sites, simulator.plan);
  }

  /** Studies the simulation that the machine has just made from `root`. */
  study(root: Root): Study {
    const { machine, ledger } = this.simulator;
    const latestSteps = machine.trace(root.length);
    if (this.#lead?.root !== root) {
      const lead = machine.trace().slice(0, root.length);
      this.#lead = { root, steps: lead, isHinted: lead.some(steers) };
    }
    const steps = this.#lead.steps.concat(latestSteps);
    const labels = this.labels.along(steps, root.length);
    const interest = this.#hints.interestOf(steps, this.#lead.isHinted || latestSteps.some(steers));
    const shapeOf = (index: number): number => this.labels.shapeOf(steps, labels, index);
    const contacts = contactsOf(steps, root.length);

    let communication = 0;
    const latest = new Map<string | undefined, number>();
    for (const { earlier, later } of contacts.flows) {
      if (interest.steps[later] < 0 || (earlier < 0 && root.length > 0)) continue;
      const pair = pairOf(steps, labels, earlier, later);
      if (!this.pairs.has(pair)) {
        this.pairs.add(pair);
        ledger.findings.pairs.push(pair);
        communication += PAIR_SCORE;
      }
      const sight = mix(mix(pair, shapeOf(later)), stateOf(steps[later]));
      const sequence = mix(latest.get(steps[later].thread) ?? 0, sight) >> 1;
      latest.set(steps[later].thread, sight);
      if (this.#sequences.has(sequence) || this.#sequences.size >= MOST_SEQUENCES) continue;
      this.#sequences.add(sequence);
      communication += SEQUENCE_SCORE;
    }

    let hinted = 0;
    let isNew = communication > 0;
    for (const point of new Map(interest.reached.map((point) => [point.site, point])).values()) {
      const runs = this.#reached.get(point.site) ?? 0;
      this.#reached.set(point.site, runs + 1);
      hinted += (point.weight * HINT_SCORES[point.class]) / Math.sqrt(1 + runs);
      isNew ||= runs === 0;
    }
    const failure = ledger.failed ? FAILURE_SCORE : 0;
    const score = failure + Math.min(FAILURE_SCORE / 2, hinted) + Math.min(MOST_FOR_COMMUNICATION, communication);
    return { steps, ...machine.chance, root, labels, shapeOf, interest, contacts, score, isNew };
  }
}
