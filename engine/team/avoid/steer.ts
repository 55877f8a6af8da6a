import { ENDLESS, identityOf } from '../../analysis/bug.ts';
import type { Engine } from '../../hosts/engine.ts';
import { Machine } from '../../machine/machine.ts';
import { runMode } from '../../modes/modelled/run.ts';
import type { ModeSettings } from '../../modes/modelled/settings.ts';
import type { ModeStats } from '../../modes/modelled/statistics.ts';
import { describeTuning, otherTunings } from '../../modes/modelled/tunings.ts';
import { type Pattern, pointsOf, type Steering } from '../../protocol/avoidance.ts';
import { FREE, withPacing } from '../../protocol/pacing.ts';
import type { Rules } from '../../protocol/program.ts';
import type { SiteTable } from '../../protocol/source.ts';
import type { Ending } from '../../protocol/trace.ts';
import { FreeOrder } from './free-order.ts';
import { AvoidingGuard } from './guard.ts';
import type { KnownBugs } from './known.ts';

/** What became of `--avoid`. JSON. */
export interface Avoidance {
  /** `impossible`: the run failed with a known bug all the same. `other-bug`: with one that the library lacks. */
  readonly result: 'no-signatures' | 'not-needed' | 'avoided' | 'impossible' | 'other-bug';
  readonly message: string;
  /** How many signatures the library has for this program. */
  readonly signatures: number;
  /** How often a thread was made to wait, and the first of those places. */
  readonly holds: number;
  readonly steered: readonly Steering[];
}

export interface SteeredRun {
  /** It has ended. Its trace, schedule and rules are the run's. */
  readonly machine: Machine;
  /** Undefined if the run had to leave its mode. */
  readonly stats: ModeStats | undefined;
  readonly avoidance: Avoidance;
}

interface Attempt {
  readonly machine: Machine;
  readonly ending: Ending;
  readonly stats: ModeStats | undefined;
  readonly guard: AvoidingGuard | undefined;
  /** How it differs from the run that was asked for, apart from holds. */
  readonly change?: string;
}

/** How many drawn orders are tried last, and what all attempts may cost, in runs of the longest length. */
const SHUFFLES = 64;
const MOST_RUNS_OF_STEPS = 3;

const times = (count: number): string => (count === 1 ? 'once' : `${count.toLocaleString('en-US')} times`);

/**
 * Whether some pattern is an order that the mode does not let a guard see: of events, or in `turns` of plain accesses.
 */
export function isBeyondGuard({ patterns }: KnownBugs, { mode }: ModeSettings): boolean {
  const isEvent = (pattern: Pattern): boolean => pattern.type === 'order' && pointsOf(pattern).length < 2;
  return patterns.some((pattern) => isEvent(pattern) || (mode === 'turns' && pattern.type !== 'locks'));
}

export interface Finish {
  readonly ending: Ending;
  readonly sites: SiteTable;
  readonly guard: AvoidingGuard | undefined;
  /** What was altered besides the holds. */
  readonly change?: string;
  /** Why a known bug can have happened although no wait was given up. */
  readonly limit: string;
}

/** Says how a steered run went. */
export function avoidanceOf(known: KnownBugs, { ending, sites, guard, change, limit }: Finish): Avoidance {
  const { holds = 0, steered = [], givenUp = [] } = guard ?? {};
  const facts = { signatures: known.signatures.length, holds, steered };
  if (known.why !== undefined) return { result: 'no-signatures', message: `Nothing to avoid: ${known.why}`, ...facts };
  if (ending.status !== 'ok') {
    const identity = identityOf(ending, sites) ?? ENDLESS;
    const met = known.signatures.find((signature) => signature.identity === identity)?.id ?? givenUp[0];
    if (met === undefined) return { result: 'other-bug', message: 'This bug is not in the library', ...facts };
    const why = givenUp.includes(met) ? 'a thread was held back, but what it waited for never came' : limit;
    return { result: 'impossible', message: `Could not avoid the bug ${met}: ${why}`, ...facts };
  }
  const ids = [...new Set(steered.map(({ signature }) => signature))].join(', ');
  const means = [holds > 0 && `held a thread back ${times(holds)} for ${ids}`, change && `used ${change}`];
  if (holds === 0 && change === undefined) return { result: 'not-needed', message: 'No steering was needed', ...facts };
  const doubt = givenUp.length > 0 ? `. A wait for ${givenUp.join(', ')} had to be given up` : '';
  return {
    result: 'avoided',
    message: `Steered round a known bug: ${means.filter(Boolean).join(', and ')}${doubt}`,
    ...facts,
  };
}

/**
 * One deterministic run on the machine that keeps clear of the known bugs. A run on the machine changes nothing outside
 * it, so the run is first made as asked, and one that ends well stands. `engine` and `rules` have the PACED pacing.
 */
export function runAvoiding(
  engine: Engine,
  rules: Rules,
  seed: number,
  settings: ModeSettings,
  known: KnownBugs,
): SteeredRun {
  const inMode = (tuned: ModeSettings, guarded: boolean, change?: string): Attempt => {
    const machine = new Machine(engine.world, rules, { seed });
    const guard = guarded ? new AvoidingGuard(known, engine, tuned, () => machine.length) : undefined;
    return { machine, guard, change, ...runMode(machine, tuned, { guard }) };
  };
  const freely = (shuffle?: number): Attempt => {
    const machine = new Machine(engine.world, withPacing(rules, FREE), { seed });
    const guard = new FreeOrder(known, engine, { ...settings, quantum: 1 }, () => machine.length);
    return {
      machine,
      guard,
      change: `an order that ${settings.mode} does not give`,
      ending: guard.run(machine, shuffle),
      stats: undefined,
    };
  };
  const conclude = ({ machine, ending, stats, guard, change }: Attempt): SteeredRun => ({
    machine,
    stats,
    avoidance: avoidanceOf(known, {
      ending,
      sites: engine,
      guard,
      change,
      limit: 'it happened under every order that was tried',
    }),
  });

  // A wrong output does not show in how a run ends.
  const isSilent = known.signatures.some(({ kind }) => kind === 'output');
  const plain = isSilent ? undefined : inMode(settings, false);
  if (plain && (plain.ending.status === 'ok' || known.why !== undefined)) return conclude(plain);

  const guarded = conclude(inMode(settings, true));
  const { result, holds } = guarded.avoidance;
  const needsFreedom = isBeyondGuard(known, settings);
  if (isSilent && needsFreedom) {
    const attempt = freely();
    if (attempt.ending.status === 'ok' && attempt.guard?.holds) return conclude(attempt);
  }
  const wasKnown = plain !== undefined && conclude(plain).avoidance.result === 'impossible';
  // Holds may have led to a bug that the run as asked did not have.
  if (result !== 'impossible' && !(result === 'other-bug' && holds > 0 && wasKnown)) return guarded;

  const retuned = otherTunings(settings).map(
    (tuning) => () => inMode({ ...settings, ...tuning }, true, describeTuning(tuning)),
  );
  const shuffled = Array.from({ length: SHUFFLES }, (_, shuffle) => () => freely(shuffle));
  let steps = 0;
  for (const attempt of [...(needsFreedom ? [freely, ...retuned] : [...retuned, freely]), ...shuffled]) {
    const made = attempt();
    if (made.ending.status === 'ok') return conclude(made);
    steps += made.machine.length;
    if (steps > MOST_RUNS_OF_STEPS * rules.maxSteps) break;
  }
  return guarded;
}
