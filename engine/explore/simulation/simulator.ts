import { checkRetries } from '../../analysis/refusals.ts';
import type { Machine } from '../../machine/machine.ts';
import type { Actor } from '../../protocol/names.ts';
import { offersFault, type Skew, type SkewOffer, withOffer } from '../../protocol/skew.ts';
import type { SiteTable } from '../../protocol/source.ts';
import type { Step } from '../../protocol/trace.ts';
import { addOnce } from '../findings.ts';
import type { Plan } from '../plan.ts';
import { Rng } from '../rng.ts';
import type { Policy, Work } from '../strategy.ts';
import { Directives } from './directives.ts';
import { PAUSE_MOVES, playFairly } from './fair.ts';
import { Ledger, type RaceCheck } from './ledger.ts';
import { Lengths } from './lengths.ts';
import { endsWithSameInputs, examine } from './livelock.ts';
import type { Root } from './run.ts';
import { Scout } from './scout.ts';
import { isFull } from './service.ts';
import type { SkewQueue } from './skew-queue.ts';

/** How many steps a run that is played in full makes between two looks at its length. */
const STRETCH = 1000;

/**
 * The share of runs in which handshakes take no time. Their orders are many and seldom matter, and a request that is
 * late can as well be late after its handshake.
 */
const BRISK_SHARE = 0.8;

const LONGEST_PROOF_RUN = 500_000;

/** While no run has ended, one in which time keeps moving is taken for a service. */
const LONGEST_SERVICE_RUN = 20_000;

/** What all the strategies of one job share: the machine, the randomness, and the way in which a run is played out. */
export class Simulator {
  readonly rng: Rng;
  readonly lengths: Lengths;
  readonly ledger: Ledger;
  readonly scout: Scout;
  /** The machine's state when the search began. */
  readonly start: Root;
  /** Moves made and compared so far: the measure by which strategies share a search, the same on every machine. */
  effort = 0;
  #hasDirectives = false;
  /** Examining a long run is slow, so each one that comes to nothing makes the next ones rarer. */
  #examined = 0;
  #overlong = 0;

  constructor(
    readonly machine: Machine,
    readonly sites: SiteTable,
    readonly plan: Plan,
    job: number,
  ) {
    this.start = { snapshot: machine.snapshot(), length: machine.length, isStart: true };
    this.scout = new Scout(machine);
    this.rng = new Rng(plan.seed, job);
    this.lengths = new Lengths(plan.rules.maxSteps);
    this.ledger = new Ledger(machine, sites, plan.races);
  }

  /** Goes back to `root`, with new randomness if the run has drawn none yet. */
  begin(root: Root): void {
    this.machine.restore(root.snapshot);
    this.machine.reseed(this.rng.bits());
  }

  /** The offers of the machine's run that can still be taken up at the start of the search. */
  offers(): SkewOffer[] {
    const { machine, start } = this;
    const offers = machine.offers();
    if (start.length === 0 || offers.length === 0) return offers;
    const end = machine.snapshot();
    machine.restore(start.snapshot);
    const open = offers.filter(({ skews }) => skews.every((skew) => machine.isAhead(skew)));
    machine.restore(end);
    return open;
  }

  /** Makes the machine's run again, which runs no code of the program's, to note its offers. Returns its choices. */
  *rereadRun(): Work<Actor[]> {
    const { machine, start } = this;
    const { seed, skews } = machine;
    const moves = machine.trace(start.length).filter(({ chosen }) => chosen);
    const choices = moves.map(({ actor }) => actor);
    if (machine.reachesServices) return choices;
    machine.restore(start.snapshot);
    machine.reseed(seed);
    machine.skew(skews);
    machine.noteOffers();
    for (const [turn, actor] of choices.entries()) {
      machine.step(actor);
      if (turn % (8 * PAUSE_MOVES) === 0) yield;
    }
    return choices;
  }

  /** Takes the machine to where a proof begins, under these skews or, to learn which there are, under none. */
  beginProof(root: Root, skews: readonly Skew[] | undefined): void {
    const { machine } = this;
    machine.restore(root.snapshot);
    // A fault may lead to code that offers more.
    if (skews === undefined || machine.rules.faults !== undefined) machine.noteOffers();
    if (skews !== undefined) machine.skew([...machine.skews, ...skews]);
  }

  /** Adds the skews that a run of a proof has offered to those that it has to cover. */
  queueOffers(queue: SkewQueue): void {
    const offers = this.offers();
    if (offers.length === 0) return;
    if (!offers.every(offersFault)) addOnce(this.ledger.findings.assumptions, 'skews');
    const taken = this.machine.skews.slice(this.start.snapshot.skews.length);
    const next = offers.map((offer) => withOffer(taken, offer)).filter((skews) => skews !== undefined);
    if (!queue.add(next)) this.ledger.noteGap(this.machine.rules.faults === undefined ? 'many-skews' : 'many-faults');
  }

  /** Plays from the machine's present state to the end of the run, and records it as a simulation. */
  *play(policy: Policy): Work {
    const { machine } = this;
    const from = machine.length;
    const { patience, cap } = this.lengths.allow(from);
    const directives = new Directives(this.rng, (region) => this.ledger.noteDropped(region));
    if (this.#hasDirectives) for (const step of machine.trace()) directives.saw(step);
    let isBrisk = policy.isLiteral ? false : undefined;
    for (let turn = 1; machine.ending === undefined && machine.length < patience; turn++) {
      const formality = isBrisk === false ? undefined : machine.formality;
      if (formality !== undefined) isBrisk ??= this.rng.chance(BRISK_SHARE);
      const step = machine.make((isBrisk && formality) || policy.pick(directives.allowed(machine.moves)));
      this.#show(step, directives, policy);
      const last = machine.last as Step;
      if (last.index === step.index + 1) this.#show(last, directives, policy);
      else if (last !== step) for (const local of machine.trace(step.index + 1)) this.#show(local, directives, policy);
      if (turn % PAUSE_MOVES === 0) yield;
    }
    yield* this.#finish(from, cap);
  }

  #show(step: Step, directives: Directives, policy: Policy): void {
    this.#hasDirectives = directives.saw(step) || this.#hasDirectives;
    policy.saw?.(step);
  }

  /** How long a run of a proof may get. It keeps a snapshot for each choice, so less long than another. */
  proofCap(): number {
    const { lengths, machine } = this;
    if (lengths.longest > 0) return Math.min(LONGEST_PROOF_RUN, lengths.allow(0).cap);
    return machine.now > machine.rules.slack ? LONGEST_SERVICE_RUN : LONGEST_PROOF_RUN;
  }

  /** Records a run of a proof. One that has not ended leaves a gap in it. */
  *finishProof(from: number, raceCheck: RaceCheck): Work {
    if (!this.#hasEnded()) this.ledger.noteGap('cut');
    yield* this.#conclude(from, raceCheck, false);
  }

  /** Records the machine's run, after playing it out fairly if it has not ended. A scout is recorded later. */
  *#finish(from: number, cap: number): Work {
    const { machine, lengths } = this;
    const neededTail = machine.ending === undefined;
    if (neededTail) yield* playFairly(machine, this.rng, cap);
    if (machine.ending === undefined && lengths.longest === 0) {
      // A run against real services cannot be put aside as a scout is, so the first goes on to its end.
      if (machine.reachesServices && this.ledger.count === 0) yield* this.#playOn();
      if (!machine.reachesServices && this.scout.adopt()) return;
    }
    yield* this.#conclude(from, 'sometimes', neededTail);
  }

  *#conclude(from: number, raceCheck: RaceCheck, neededTail: boolean): Work {
    // A loop that polls a real service may be waiting for real time to pass.
    const mayLoop = !this.#hasEnded() && this.lengths.endsWell && !this.machine.reachesServices;
    const isSuspect = mayLoop && ++this.#overlong >= 4 ** this.#examined;
    this.record(from, raceCheck, neededTail, isSuspect ? yield* this.#examine() : undefined);
  }

  /** Takes the scout further, and records its run if that is over. */
  *advanceScout(): Work {
    const { lengths, scout } = this;
    yield* scout.advance(this.rng, lengths.longest === 0);
    if (scout.isOut) return this.#checkRetries();
    yield* this.#finish(this.start.length, lengths.allow(0).cap);
  }

  /** Plays the scout's run, or else a new one, to its end or the step limit. */
  *playInFull(): Work<boolean> {
    const { scout, start, rng } = this;
    if (scout.isOut) yield* scout.advance(rng, false);
    else this.begin(start);
    yield* this.#playOn();
    this.record(start.length, 'sometimes', true);
    return true;
  }

  *#playOn(): Work {
    const { machine, rng } = this;
    for (let stretches = 1; !isFull(machine); stretches++) {
      yield* playFairly(machine, rng, machine.length + STRETCH);
      if (Number.isInteger(Math.log2(stretches))) this.#checkRetries();
    }
    if (machine.ending === undefined) {
      const reached = `${machine.length.toLocaleString('en-US')} steps and ${Math.round(machine.now / 1000)} s of its clock`;
      this.ledger.findings.notes.push(`The program was taken for a service: one run was still going after ${reached}.`);
    }
  }

  #checkRetries(): void {
    const { machine, lengths } = this;
    if (lengths.longest === 0 && !this.#hasEnded()) checkRetries(machine.trace(), isFull(machine));
  }

  *#examine(): Work<number | undefined> {
    const { machine, lengths, rng } = this;
    const { notes } = this.ledger.findings;
    // This is only ever read if the search is stopped before the answer is known.
    notes.push('One run was going on far longer than the others, and may be a livelock. More time would tell.');
    const couldEnd = yield* endsWithSameInputs(machine, this.start.snapshot, rng, 2 * lengths.longest + 100);
    const loopsAt = couldEnd ? yield* examine(machine, rng, lengths.longest) : undefined;
    notes.pop();
    if (!this.#hasEnded()) this.#examined++;
    return loopsAt;
  }

  /** Records the machine's run as it stands. Its steps from `from` on are new. */
  record(from: number, raceCheck: RaceCheck, neededTail = false, loopsAt?: number): void {
    const { machine, lengths } = this;
    this.effort += machine.length - from;
    if (isFull(machine)) this.#checkRetries();
    if (this.#hasEnded()) lengths.ended(machine.length, machine.ending?.status === 'ok', neededTail);
    else lengths.cut();
    this.ledger.add(from, raceCheck, loopsAt);
  }

  #hasEnded(): boolean {
    const { ending } = this.machine;
    return ending !== undefined && ending.status !== 'limit';
  }
}
