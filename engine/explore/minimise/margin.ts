import type { Machine } from '../../machine/machine.ts';
import type { Actor } from '../../protocol/names.ts';
import { isFault, type Skew } from '../../protocol/skew.ts';
import { CalmScheduler } from '../../schedule/calm.ts';
import { LenientScheduler } from '../../schedule/lenient.ts';
import type { Scheduler } from '../../schedule/scheduler.ts';
import { Rng } from '../rng.ts';
import { costedTurns, type Trial, type Trials } from './trials.ts';

const RANDOM_RUNS = 48;
const RUNS_WITHOUT_FAULT = 12;
const SHORTEST_PARTITION_MS = 100;

/** A failing run with the same bug whose margin is as small as can be found, with no skew that it can do without. */
export function withLeastMargin(trials: Trials, failing: Trial, isSameBug: (trial: Trial) => boolean): Trial {
  let best = failing;
  const attempt = (skews: readonly Skew[], scheduler: Scheduler, most: number): boolean => {
    const trial = trials.play({ seed: best.schedule.seed, skews }, scheduler);
    const isKept = trial !== undefined && trial.margin <= most && isSameBug(trial);
    if (isKept) best = trial;
    return isKept;
  };
  const skewsOfBest = (): readonly Skew[] => best.schedule.skews ?? [];
  const attemptAlike = (skews: readonly Skew[]): boolean =>
    attempt(skews, new LenientScheduler(costedTurns(best)), best.margin);

  for (let at = skewsOfBest().length - 1; at >= 0; at--) attemptAlike(skewsOfBest().toSpliced(at, 1));
  // A fault may only have brought about an order that can come by itself.
  for (const fault of skewsOfBest().filter(isFault)) {
    const others = skewsOfBest().filter((skew) => skew !== fault);
    const anyOrder = (run: number): Scheduler => randomWithin(best.margin, new Rng(best.schedule.seed, run));
    for (let run = 0; run < RUNS_WITHOUT_FAULT && !trials.spent; run++) {
      if (attempt(others, run === 0 ? new CalmScheduler() : anyOrder(run), best.margin)) break;
    }
  }
  if (skewsOfBest().some(isFault) && best.margin > 0) attempt(skewsOfBest(), new CalmScheduler(), 0);
  for (const [at, skew] of skewsOfBest().entries()) {
    if (skew.type !== 'late') continue;
    for (let low = 0, high = skew.ms; high - low > 1 && !trials.spent; ) {
      const ms = low === 0 ? 1 : (low + high) >> 1;
      if (attemptAlike(skewsOfBest().with(at, { ...skew, ms }))) high = ms;
      else low = ms;
    }
  }
  // A shorter partition makes a shorter story.
  for (const [at, skew] of skewsOfBest().entries()) {
    if (!isFault(skew) || skew.kind !== 'partitions') continue;
    for (let amount = skew.amount >> 1; amount > SHORTEST_PARTITION_MS && !trials.spent; amount >>= 1) {
      if (!attemptAlike(skewsOfBest().with(at, { ...skew, amount }))) break;
    }
  }
  // Another order may need less delay, or none.
  for (let run = 0; run < RANDOM_RUNS && best.margin > 0 && !trials.spent; run++) {
    const most = run % 2 === 0 ? 0 : best.margin - 1;
    attempt(
      run % 4 === 3 ? skewsOfBest() : skewsOfBest().filter(isFault),
      randomWithin(most, new Rng(best.schedule.seed, run)),
      most,
    );
  }
  return best;
}

/** Picks at random, and holds work up for at most `margin` ms. */
function randomWithin(margin: number, rng: Rng): Scheduler {
  let last: Actor | undefined;
  return {
    pick(machine: Machine): Actor {
      const { moves } = machine;
      const mayWait = moves.length === 1 || machine.heldMs + machine.deadline - machine.now <= margin;
      const allowed = mayWait ? moves : moves.filter(({ kind }) => kind !== 'clock');
      const goesOn = allowed.some(({ actor, kind }) => actor === last && kind === 'run') && rng.chance(0.7);
      last = goesOn ? (last as Actor) : rng.oneOf(allowed).actor;
      return last;
    },
  };
}
