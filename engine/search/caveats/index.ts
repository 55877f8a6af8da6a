import type { Plan } from '../../explore/plan.ts';
import type { Engine } from '../../hosts/engine.ts';
import { addCaveat } from '../../protocol/caveat.ts';
import { HeddleError } from '../../protocol/error.ts';
import type { Caveat } from '../../protocol/report.ts';
import type { Budget } from '../options.ts';
import type { Tally } from '../tally.ts';
import { fakesCaveats } from './fakes.ts';
import { type LateFailure, lateFailures } from './slack.ts';

export interface Provisos {
  readonly caveats: readonly Caveat[];
  readonly notes: readonly string[];
  readonly lateFailures: readonly LateFailure[];
}

export const NO_PROVISOS: Provisos = { caveats: [], notes: [], lateFailures: [] };

/** The part of a search's budget that is spent again on unbounded slack. */
const SHARE = 1 / 8;
const SIMULATIONS = { least: 24, most: 128 };
const LEAST_MS = 400;

/** A program may use what is not modelled on a path that only a probe takes. The search's own result stands. */
async function probed<Found>(what: string, notes: string[], probe: () => Found[] | Promise<Found[]>): Promise<Found[]> {
  try {
    return await probe();
  } catch (error) {
    if (!(error instanceof HeddleError)) throw error;
    notes.push(`What happens with ${what} could not be tried: ${error.message}`);
    return [];
  }
}

/** What a search that found no bug has leant on. The runs that this takes are no part of its tally. */
export async function provisosOf(
  engine: Engine,
  plan: Plan,
  tally: Tally,
  budget: Budget,
  signal: AbortSignal | undefined,
): Promise<Provisos> {
  const notes = tally.mainEnds.notes;
  if (engine.program.slowFakes !== undefined && engine.compiler.slowFakes.size === 0)
    notes.push(`--slow-fakes found no fake${engine.program.slowFakes && ` that matches ${engine.program.slowFakes}`}.`);
  const maxSteps = Math.min(plan.rules.maxSteps, 2000 + 8 * Math.ceil(tally.steps / Math.max(1, tally.simulations)));
  const rules = { ...plan.rules, maxSteps };
  const mayProbe = (): boolean => rules.events === 'explore' && tally.simulations > tally.cut && !signal?.aborted;

  const simulations = Math.max(SIMULATIONS.least, Math.min(SIMULATIONS.most, Math.floor(SHARE * budget.simulations)));
  const allowance = {
    simulations,
    milliseconds: Math.max(LEAST_MS, 1000 * SHARE * budget.seconds),
    signal,
    hasConnections: tally.hasResourceEvents,
  };
  // A run against real services is slow, so the search's own runs set the measure.
  if (engine.gateway !== undefined) allowance.simulations = Math.ceil(SHARE * tally.simulations);
  const usesSlack = tally.metHorizon || tally.assumptions.includes('skews');
  const late =
    usesSlack && mayProbe()
      ? await probed('more slack', notes, () => lateFailures(engine, { ...plan, rules }, allowance))
      : [];
  const fakes = mayProbe() ? await probed('slow fakes', notes, () => fakesCaveats(engine, rules, plan.seed)) : [];

  const caveats: Caveat[] = [];
  for (const caveat of [...tally.mainEnds.caveats, ...late.map((each) => each.caveat), ...fakes, ...tally.caveats])
    addCaveat(caveats, caveat);
  return { caveats, notes, lateFailures: late };
}
