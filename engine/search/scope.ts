import type { Gap } from '../explore/findings.ts';
import type { Plan } from '../explore/plan.ts';
import { FAULT_NOUNS, type FaultKind, outagesFor } from '../protocol/fault.ts';
import type { Rules } from '../protocol/program.ts';
import type { ExploreReport } from '../protocol/report.ts';
import { OBSTACLES } from '../protocol/trace.ts';
import type { Tally } from './tally.ts';

/** Why a search ended. */
export type Stop = 'exhausted' | 'bug' | 'budget' | 'interrupted';

const count = (number: number, noun: string): string =>
  `${number.toLocaleString('en-US')} ${noun}${number === 1 ? '' : 's'}`;

function list(items: readonly string[]): string {
  return items.length < 2 ? items.join('') : `${items.slice(0, -1).join(', ')} and ${items.at(-1)}`;
}

const GAPS: Readonly<Record<Gap, string>> = {
  cut: 'some schedules were too long to follow to their end',
  lost: 'some schedules could not be followed',
  'many-skews': 'the program could tell the time to be late in too many places',
  'many-faults': 'there were too many ways for faults to strike',
};

/** What stands in the way of a proof, however long the search goes on. */
function obstacles({ assumptions, gaps }: Tally): string[] {
  const met: readonly string[] = [...assumptions, ...gaps];
  return Object.entries({ ...OBSTACLES, ...GAPS }).flatMap(([name, why]) => (why && met.includes(name) ? [why] : []));
}

const ORDERLY_EXITS = "a worker's last messages and its exit in separate tasks (--abrupt-exits searches the rest)";

/** A proof tries only some forms of each fault. */
function faultsOf({ faults, slack }: Rules, isProof: boolean): string[] {
  if (faults === undefined) return [];
  const forms: Partial<Record<FaultKind, string>> = {
    'short-writes': ' cut at one of a few places',
    splits: ' cut at one of a few places',
    partitions: ` of ${outagesFor(slack).join(' or ')} ms`,
  };
  const kinds = faults.kinds.map((kind) => FAULT_NOUNS[kind] + ((isProof && forms[kind]) || ''));
  return [`at most ${count(faults.most, 'fault')} in a run (${kinds.join('; ')})`];
}

function conditions({ rules }: Plan, { assumptions }: Tally, isProof: boolean): string {
  const events =
    rules.events === 'fixed'
      ? 'events delivered in one fixed order (only memory orders were searched)'
      : `work held up by at most ${rules.slack} ms`;
  const spins = assumptions.includes('spin') ? ['spin loops taken to wait until what they read changes'] : [];
  const exits = assumptions.includes('orderly-exit') ? [ORDERLY_EXITS] : [];
  const skews = assumptions.includes('skews') ? ['time late, early or shifted at one place in a run'] : [];
  return `for the given inputs, with ${list([events, ...skews, ...spins, ...exits, ...faultsOf(rules, isProof)])}`;
}

function schedules({ preemptionBound, prefix }: Plan): string {
  const after = prefix?.choices.length ? ` that begins with the ${count(prefix.choices.length, 'given choice')}` : '';
  const bound = preemptionBound === undefined ? '' : ` of at most ${count(preemptionBound, 'preemption')}`;
  return `Every schedule${bound}${after}`;
}

function raceCaveat(plan: Plan, { races }: Tally): string {
  const weak = 'real hardware may do what no sequentially consistent schedule does';
  if (plan.races === 'off') return `; data races were not looked for, so this is not a proof: with one, ${weak}`;
  return races.length === 0
    ? ''
    : `; the program has ${count(races.length, 'data race')}, so this is not a proof: ${weak}`;
}

/** The verdict, and in one sentence what it rests on. */
export function judge(
  plan: Plan,
  tally: Tally,
  stop: Stop,
  bugs: number,
  services: readonly string[] = [],
): Pick<ExploreReport, 'verdict' | 'scope'> {
  const real = services.length > 0 ? [`runs against the real ${list(services)} are only sampled`] : [];
  const reasons = [...real, ...obstacles(tally)];
  const given = conditions(plan, tally, stop === 'exhausted');
  const runs = count(tally.simulations, 'simulation');
  if (stop === 'exhausted' && reasons.length === 0) {
    const scope = `${schedules(plan)} was covered in ${runs}, ${given}${raceCaveat(plan, tally)}.`;
    return { verdict: bugs > 0 ? 'bug' : 'verified', scope };
  }
  const until = {
    exhausted: '',
    bug: ' up to the first bug',
    budget: ' before the budget was spent',
    interrupted: ' before the search was interrupted',
  }[stop];
  const cut = tally.cut === tally.simulations ? 'none of which ended' : `${count(tally.cut, 'run')} cut short`;
  const tried = `${runs}${tally.cut > 0 ? ` (${cut})` : ''} of the ${plan.strategy} strategy`;
  const why = reasons.length > 0 ? `: ${list(reasons)}` : '';
  const caveat = bugs > 0 ? '' : `; this is not a proof${why}`;
  return { verdict: bugs > 0 ? 'bug' : 'no-bug-found', scope: `Ran ${tried}${until}, ${given}${caveat}.` };
}
