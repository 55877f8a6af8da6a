import { roomFor } from '../plan.ts';
import type { Scorer, Study } from '../rounds/scoring.ts';
import { passesThrough, type Root, seek } from '../simulation/run.ts';
import type { Simulator } from '../simulation/simulator.ts';
import type { Strategy, Work } from '../strategy.ts';
import { type Candidate, candidatesOf } from './candidates.ts';
import { HoldPolicy, holdPoint } from './hold.ts';
import { WalkStrategy } from './walk.ts';

/** So many runs are kept for their candidates, if there is room. */
const MOST_RUNS = 48;
const STEP_BYTES = 350;

/** How much more a candidate weighs if it should make two sites communicate that have not yet. */
const NOVELTY = 12;

/** A run that shows nothing new still replaces old candidates now and then, so that they meet new circumstances. */
const REFRESH = 1 / 6;

/** What has been tried between two lines of the program. */
interface Entry {
  candidate: Candidate | undefined;
  /** Counts double each time that it was prevented. */
  tries: number;
}

/** Perturbs earlier simulations by their reorderings, the most promising first. */
export class WindowsStrategy implements Strategy {
  readonly #entries = new Map<number, Entry>();
  readonly #walk: WalkStrategy;
  #studies: Study[] = [];
  #guides: Study[] = [];
  /** The runs whose candidates are yet to be listed. That is put off, since a bug is often found before it is needed. */
  #unread: Study[] = [];

  constructor(
    readonly simulator: Simulator,
    readonly scorer: Scorer,
  ) {
    this.#walk = new WalkStrategy(simulator);
  }

  learn(study: Study, isWanted: boolean): void {
    if (!isWanted && !study.isNew && !this.simulator.rng.chance(REFRESH)) return;
    if (!this.#unread.includes(study)) this.#unread = [...this.#unread.slice(-3), study];
  }

  /** Comes back to this run again and again. */
  guide(study: Study): void {
    this.#guides.push(study);
    this.#unread.push(study);
  }

  *simulate(root: Root): Work<boolean> {
    const { simulator } = this;
    const { machine, rng } = simulator;
    if (root.isStart && this.#guides.length > 0 && rng.chance(REFRESH)) this.#unread.push(rng.oneOf(this.#guides));
    for (const study of this.#unread.splice(0)) {
      this.#read(study);
      yield;
    }
    const entry = this.#choose(root);
    if (entry?.candidate === undefined) return yield* this.#walk.simulate(root);
    const { candidate } = entry;
    const point = rng.chance(0.85) ? holdPoint(candidate, root.length) : candidate.earlier;
    yield* seek(machine, root, candidate.study, point);
    simulator.effort += (point - root.length) >> 1;
    machine.reseed(rng.bits());
    const policy = new HoldPolicy(machine, this.scorer.labels, rng, candidate, point);
    yield* simulator.play(policy);
    entry.tries += policy.done || candidate.later < 0 ? 1 : 2;
    return true;
  }

  #read(study: Study): void {
    const { rng } = this.simulator;
    for (const [key, candidate] of candidatesOf(study, rng)) {
      const entry = this.#entries.get(key);
      const old = entry?.candidate?.study;
      if (entry === undefined) this.#entries.set(key, { candidate, tries: 0 });
      else if (!old || !study.root.isStart || rng.fraction() * (2 + old.score + study.score) < 1 + study.score) {
        entry.candidate = candidate;
      }
    }
    const kept = [...this.#studies.filter((other) => other !== study), study];
    let steps = kept.reduce((sum, other) => sum + other.steps.length, 0);
    while (kept.length > 1 && (kept.length > MOST_RUNS || steps > roomFor(this.simulator.plan, STEP_BYTES))) {
      const dropped = kept.shift() as Study;
      steps -= dropped.steps.length;
      for (const entry of this.#entries.values()) if (entry.candidate?.study === dropped) entry.candidate = undefined;
    }
    this.#studies = kept;
  }

  /** Hot candidates come before all others, however many those are, until they have been tried often. */
  #choose(root: Root): Entry | undefined {
    const { rng } = this.simulator;
    const others = { entry: undefined as Entry | undefined, total: 0 };
    const hinted = { ...others };
    for (const entry of this.#entries.values()) {
      const { candidate, tries } = entry;
      if (candidate === undefined || candidate.earlier < root.length || !passesThrough(candidate.study, root)) continue;
      const { pair, interest, promise } = candidate;
      const novelty = pair !== undefined && !this.scorer.pairs.has(pair) ? NOVELTY : 1;
      const weight = ((interest || 1) * novelty * promise) / (1 + tries) ** 2;
      const tier = interest > 0 ? hinted : others;
      tier.total += weight;
      if (rng.fraction() * tier.total < weight) tier.entry = entry;
    }
    const hintedShare = Math.max(
      hinted.total / (hinted.total + others.total),
      (0.9 * hinted.total) / (hinted.total + 0.5),
    );
    return (rng.chance(hintedShare) ? hinted.entry : others.entry) ?? hinted.entry;
  }
}
