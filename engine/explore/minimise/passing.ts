import { communicationSet, nondeterminism } from '../../analysis/communication.ts';
import type { Machine } from '../../machine/machine.ts';
import { mix } from '../../protocol/hash.ts';
import { type Actor, CLOCK } from '../../protocol/names.ts';
import type { Chance } from '../../protocol/trace.ts';
import { CalmScheduler } from '../../schedule/calm.ts';
import { LenientScheduler, turnsOf } from '../../schedule/lenient.ts';
import type { Scheduler } from '../../schedule/scheduler.ts';
import { Rng } from '../rng.ts';
import { costedTurns, exactly, runningThread, type Trial, type Trials } from './trials.ts';

const MOST_UNDONE = 8;
const OTHER_SEEDS = 8;
const MOST_TRIED = 40;
const MOST_NEARER = 16;
const MOST_LISTED = 20_000;
const RANDOM_RUNS = 20;

/** A choice that the failing run did not make: `actor` in place of its choice number `made`, at step `step`. */
interface Alternative {
  readonly made: number;
  readonly step: number;
  readonly actor: Actor;
  readonly unusual: boolean;
}

/** A run that passes and differs from `failing` by as little as can be found: at best, by one choice. */
export function nearestPassing(trials: Trials, failing: Trial, passes: (trial: Trial) => boolean): Trial | undefined {
  const { seed, skews = [], choices } = failing.schedule;
  const attempt = (scheduler: Scheduler, chance: Chance = failing.schedule): Trial | undefined => {
    const trial = trials.play(chance, scheduler);
    return trial !== undefined && passes(trial) ? trial : undefined;
  };
  const turns = costedTurns(failing);

  const withoutSkew = (): Trial | undefined => {
    for (let at = skews.length - 1; at >= 0; at--) {
      const trial = attempt(new LenientScheduler(turns), { seed, skews: skews.toSpliced(at, 1) });
      if (trial !== undefined) return trial;
    }
    return skews.length > 0 ? attempt(new CalmScheduler(), { seed }) : undefined;
  };

  const withoutOne = (): Trial | undefined => {
    for (const turn of turns
      .filter((other) => other.costly)
      .slice(-MOST_UNDONE)
      .reverse()) {
      const undone = turn.actor === CLOCK ? [] : [{ ...turn, open: true, moves: failing.steps.length }];
      const trial = attempt(new LenientScheduler(turns.toSpliced(turns.indexOf(turn), 1, ...undone)));
      if (trial !== undefined) return trial;
    }
    return undefined;
  };

  /** If the calm schedule passes, there is a choice before which turning calm passes, and after which it does not. */
  const byBisection = (): Trial | undefined => {
    let nearest = attempt(new CalmScheduler());
    for (let low = 0, high = choices.length; nearest !== undefined && high - low > 1 && !trials.spent; ) {
      const middle = (low + high) >> 1;
      const trial = attempt(exactly(choices.slice(0, middle), new CalmScheduler()));
      if (trial === undefined) high = middle;
      else [low, nearest] = [middle, trial];
    }
    return nearest;
  };

  const taking = ({ made, step, actor }: Alternative): Scheduler => {
    const rest = new LenientScheduler(turnsOf(failing.steps.slice(step)).filter((turn) => turn.actor !== CLOCK));
    return exactly(choices.slice(0, made), startingWith(actor, rest));
  };

  const byOtherChoice = (unusual: boolean, alternatives: readonly Alternative[]): Trial | undefined => {
    const wanted = alternatives.filter((each) => each.unusual === unusual).reverse();
    const stride = Math.ceil(wanted.length / MOST_TRIED);
    for (const alternative of wanted.filter((_, position) => position % stride === 0)) {
      const trial = attempt(taking(alternative));
      if (trial !== undefined) return trial;
    }
    return undefined;
  };

  const byOtherSeed = (): Trial | undefined => {
    if (!failing.steps.some((step) => step.request?.kind === 'seed')) return undefined;
    for (let other = 1; other <= OTHER_SEEDS; other++) {
      const trial = attempt(new CalmScheduler(), { seed: mix(seed, other) >>> 0, skews });
      if (trial !== undefined) return trial;
    }
    return undefined;
  };

  const byChance = (): Trial | undefined => {
    for (let run = 0; run < RANDOM_RUNS; run++) {
      const rng = new Rng(seed, run);
      const trial = attempt({ pick: ({ moves }) => rng.oneOf(moves).actor });
      if (trial !== undefined) return trial;
    }
    return undefined;
  };

  /** Turning calm can change much more than is needed. One later choice may do, and keep the rest as it was. */
  const nearer = (found: Trial, alternatives: readonly Alternative[]): Trial => {
    const communication = communicationSet(failing.steps);
    const distance = (trial: Trial): number => nondeterminism(communication, communicationSet(trial.steps));
    const parting = found.schedule.choices.findIndex((actor, made) => actor !== choices[made]);
    let best = { trial: found, distance: distance(found) };
    for (const alternative of alternatives
      .filter(({ made, unusual }) => made >= parting && !unusual)
      .slice(0, MOST_NEARER)) {
      const trial = best.distance > 0 ? attempt(taking(alternative)) : undefined;
      const apart = trial === undefined ? Number.POSITIVE_INFINITY : distance(trial);
      if (trial !== undefined && apart <= best.distance) best = { trial, distance: apart };
    }
    return best.trial;
  };

  const undone = withoutSkew() ?? withoutOne();
  if (undone !== undefined) return undone;
  const calmer = byBisection();
  const alternatives = alternativesOf(trials, failing);
  if (calmer !== undefined) return nearer(calmer, alternatives);
  return byOtherChoice(false, alternatives) ?? byOtherSeed() ?? byOtherChoice(true, alternatives) ?? byChance();
}

/** Has `actor` move and its thread go on until it blocks, and leaves the remainder to `rest`. */
function startingWith(actor: Actor, rest: LenientScheduler): Scheduler {
  let phase: 'first' | 'staying' | 'rest' = 'first';
  return {
    pick(machine: Machine): Actor {
      if (phase === 'rest') return rest.pick(machine);
      rest.suggest(machine);
      const next = phase === 'first' ? actor : runningThread(machine);
      phase = next === undefined ? 'rest' : 'staying';
      return next ?? rest.pick(machine);
    },
  };
}

function alternativesOf(trials: Trials, failing: Trial): Alternative[] {
  const { choices } = failing.schedule;
  const alternatives: Alternative[] = [];
  let made = 0;
  const listing = (machine: Machine): Actor => {
    const running = runningThread(machine);
    for (const { actor } of alternatives.length < MOST_LISTED ? machine.moves : []) {
      const unusual = actor === CLOCK || (running !== undefined && actor !== running);
      if (actor !== choices[made]) alternatives.push({ made, step: machine.length, actor, unusual });
    }
    return choices[made++];
  };
  trials.play(failing.schedule, { pick: listing });
  return alternatives;
}
