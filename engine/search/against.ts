import { bugOf, gistOf, raceIdentity } from '../analysis/bug.ts';
import { racesOf } from '../analysis/races.ts';
import { reorderingsOf, type Swap, taskSwapsOf } from '../analysis/windows.ts';
import type { Suspect } from '../explore/findings.ts';
import { Engine } from '../hosts/engine.ts';
import { GatewayThread } from '../hosts/gateway.ts';
import { StoredInputs } from '../hosts/inputs.ts';
import { limitPatience } from '../hosts/patience.ts';
import { Machine } from '../machine/machine.ts';
import { HeddleError } from '../protocol/error.ts';
import type { ServiceOptions } from '../protocol/gateway.ts';
import { FREE, withPacing } from '../protocol/pacing.ts';
import type { Rules } from '../protocol/program.ts';
import type { BugKind, Caveat } from '../protocol/report.ts';
import type { Story } from '../protocol/story.ts';
import type { Schedule, Step } from '../protocol/trace.ts';
import type { RecordedRun, ReplayPackage } from '../replay/package.ts';
import { storyIn } from '../replay/story.ts';
import { LenientScheduler, turnsOf } from '../schedule/lenient.ts';
import { carryOut } from '../schedule/perturb.ts';
import type { Scheduler } from '../schedule/scheduler.ts';
import { doubtAbout } from './against-check.ts';
import { relocate, siteTranslator } from './against-source.ts';
import { type LateFailure, sleepOf } from './caveats/slack.ts';
import { UnrepeatedError } from './confirm-with-services.ts';
import { explainBug, type FoundBug } from './explain.ts';
import { budgetOf, patienceOf } from './options.ts';
import { type SearchHooks, search } from './search.ts';

export const DEFAULT_AGAINST_SECONDS = 5;

export interface AgainstOptions {
  /** The folder with the edited source. */
  readonly folder: string;
  readonly seconds?: number | undefined;
  readonly simulations?: number | undefined;
  readonly overtime?: number | undefined;
  /** Where the package of a bug that is found goes. By default none is written. */
  readonly out?: string | undefined;
  readonly services?: ServiceOptions | undefined;
}

export interface AgainstResult {
  /**
   * `fixed` is said only when every schedule was covered; `not-found` when the search merely ran out of budget. Neither
   * is if the edit has `postponed` the bug with a sleep, or has left it `unchecked`.
   */
  readonly verdict: 'still-there' | 'other-bug' | 'postponed' | 'unchecked' | 'fixed' | 'not-found';
  readonly caveats: readonly Caveat[];
  /** What was shown, in a few sentences. */
  readonly summary: string;
  /** The entry file that was run, and the package's files that differ there. */
  readonly file: string;
  readonly changed: readonly string[];
  /** The run that followed the recorded schedule: how many of its moves that schedule gave, of how many. */
  readonly followed: { readonly moves: number; readonly of: number; readonly status: string };
  readonly simulations: number;
  readonly bug: FoundBug | undefined;
}

/** The neighbours of the followed run that are tried before the search proper. */
const MOST_NEIGHBOURS = 100;
const MOST_NEIGHBOUR_STEPS = 200_000;

/** Lines move when source is edited, so a bug is known by its kind, by what it says, and by the text of its lines. */
function isSameBug(old: Story, found: Story): boolean {
  if (old.kind !== found.kind) return false;
  const role = old.kind === 'race' ? 'key' : 'end';
  const linesOf = ({ events }: Story): (string | null)[] =>
    events.filter((event) => event.role === role).map(({ source }) => source);
  const isSamePlace =
    linesOf(old).some((line) => linesOf(found).includes(line)) || old.location?.line === found.location?.line;
  return isSamePlace && (old.kind !== 'failure' || gistOf(old.message) === gistOf(found.message));
}

/** Whether a failure that needs more slack is the recorded one, behind a sleep that the recorded run did not have. */
function isPostponed(old: Story, run: RecordedRun, { bug, sleeps }: LateFailure): boolean {
  const known = new Set(run.steps.flatMap(sleepOf));
  const isSame = bug.kind === old.kind && (old.kind !== 'failure' || gistOf(old.message) === gistOf(bug.message));
  return isSame && sleeps.some((ms) => !known.has(ms));
}

function suspectIn(
  machine: Machine,
  engine: Engine,
  kind: BugKind | undefined,
  simulation: number,
): Suspect | undefined {
  const steps = machine.trace();
  const bug = machine.ending && bugOf(machine.ending, steps, engine);
  const [race] = kind === 'race' && machine.ending ? racesOf(steps) : [];
  const schedule = machine.schedule();
  if (race !== undefined) return { kind: 'race', key: raceIdentity(race, steps, engine), schedule, simulation };
  return bug && { kind: bug.kind, key: bug.identity, schedule, simulation };
}

interface Neighbourhood {
  readonly followed: AgainstResult['followed'];
  readonly schedule: Schedule;
  readonly simulations: number;
  readonly suspect: Suspect | undefined;
  /** Those of the runs that ended well. */
  readonly runs: readonly Step[][];
}

/** Follows the recorded schedule, and then tries the reorderings of that run, those nearest its deciding step first. */
function tryNearby(
  pkg: ReplayPackage,
  run: RecordedRun,
  old: Story | undefined,
  engine: Engine,
  rules: Rules,
  moved: (file: string) => string,
): Neighbourhood {
  const machine = new Machine(engine.world, rules, { ...run.schedule, replies: undefined });
  const origin = machine.snapshot();
  // A run that does not end is left to the search, which knows how to judge it.
  const longest = 4 * run.steps.length + 20_000;
  const playOut = (scheduler: Scheduler): void => {
    while (machine.ending === undefined && machine.length < longest) machine.step(scheduler.pick(machine));
  };
  // The first run only loads the program's modules, so that their sites are known.
  // With real services there is only the second, since the first could leave something in them.
  if (!machine.reachesServices) playOut(new LenientScheduler(turnsOf(run.steps)));
  machine.restore(origin);
  const scheduler = new LenientScheduler(turnsOf(run.steps, siteTranslator(pkg, run, engine, moved)));
  playOut(scheduler);
  const status = machine.ending?.status ?? 'limit';
  const followed = { moves: scheduler.followed, of: scheduler.followed + scheduler.improvised, status };
  const schedule = machine.schedule();
  const steps = machine.trace();

  let simulations = 1;
  const runs = status === 'ok' ? [steps] : [];
  let suspect = suspectIn(machine, engine, old?.kind, simulations);
  const deciding = old?.deciding?.step ?? steps.length;
  const distance = ({ earlier }: Swap): number => Math.abs(earlier - deciding);
  const swaps =
    suspect || machine.reachesServices
      ? []
      : [...reorderingsOf(steps), ...taskSwapsOf(steps)].sort((a, b) => distance(a) - distance(b));
  for (const swap of swaps.slice(0, Math.min(MOST_NEIGHBOURS, MOST_NEIGHBOUR_STEPS / steps.length))) {
    machine.restore(origin);
    playOut(carryOut(machine, steps, swap).rest);
    suspect = suspectIn(machine, engine, old?.kind, ++simulations);
    if (suspect !== undefined) break;
    if (machine.ending?.status === 'ok') runs.push(machine.trace());
  }
  return { followed, schedule, simulations, suspect, runs };
}

/** A failure against real services that does not come again is left to the search. */
function explainIfRepeated(...args: Parameters<typeof explainBug>): FoundBug | undefined {
  try {
    return explainBug(...args);
  } catch (error) {
    if (error instanceof UnrepeatedError) return undefined;
    throw error;
  }
}

/** Runs a package's schedule on edited source as far as it applies, searches around it, and says what that showed. */
export async function against(
  pkg: ReplayPackage,
  run: RecordedRun,
  options: AgainstOptions,
  hooks: SearchHooks = {},
): Promise<AgainstResult> {
  const old = storyIn(pkg, run);
  const { services } = options;
  if (services === undefined && run.schedule.replies !== undefined) {
    const flags = (pkg.program.connect ?? []).map((address) => `--connect ${address}`).join(' ');
    throw new HeddleError(
      'usage',
      `Edited source needs the real services, and not their recorded replies. Add ${flags}`,
    );
  }
  const { program, inputs, changed, moved } = relocate(pkg, options.folder, services?.connect);
  const rules = withPacing({ abruptExits: false, ...pkg.rules }, FREE);
  const gateway = services && new GatewayThread(services, program.cwd);
  const engine = new Engine(program, inputs, { gateway });
  let nearby: Neighbourhood;
  let bug: FoundBug | undefined;
  let doubt: string | undefined;
  const releasePatience = limitPatience(
    patienceOf(budgetOf({ ...options, seconds: options.seconds ?? DEFAULT_AGAINST_SECONDS })),
  );
  try {
    nearby = tryNearby(pkg, run, old, engine, rules, moved);
    bug = nearby.suspect && explainIfRepeated(nearby.suspect, engine, rules, options.out);
    if (bug === undefined && old !== undefined)
      doubt = doubtAbout(pkg, run, old, { engine, runs: nearby.runs, moved }, new StoredInputs(pkg.inputs));
  } finally {
    releasePatience();
    engine.close();
    gateway?.close();
  }
  const facts = { file: program.file, changed, followed: nearby.followed };
  const found = (shown: FoundBug, simulations: number, where: string): AgainstResult => {
    const isSame = old !== undefined && isSameBug(old, shown.story);
    const summary = isSame
      ? `The bug is still there: ${where} gives the same ${old.kind}.`
      : `The program has a bug: ${where} gives a ${shown.story.kind}${old ? ' that differs from the recorded bug, which may or may not be fixed' : ''}.`;
    return { verdict: isSame ? 'still-there' : 'other-bug', summary, ...facts, simulations, caveats: [], bug: shown };
  };
  if (bug !== undefined) {
    return found(
      bug,
      nearby.simulations,
      nearby.simulations === 1 ? 'the recorded schedule' : 'a schedule next to the recorded one',
    );
  }

  const seconds = options.seconds ?? (options.simulations === undefined ? DEFAULT_AGAINST_SECONDS : undefined);
  const races = old?.kind === 'race' ? 'error' : 'warn';
  const budget = { seconds, simulations: options.simulations, overtime: options.overtime };
  const { report, bugs, lateFailures } = await search(
    { program, inputs, rules, services, races, guides: [nearby.schedule], out: options.out, ...budget },
    hooks,
  );
  const simulations = nearby.simulations + report.simulations;
  if (bugs.length > 0) return found(bugs[0], simulations, 'another schedule');
  const clean = { ...facts, simulations, caveats: report.caveats, bug: undefined };
  const hang = old?.kind === 'deadlock' ? report.caveats.find(({ code }) => code === 'unfinished') : undefined;
  doubt ??= hang && 'the program now ends with a call still waiting';
  if (doubt !== undefined)
    return { verdict: 'unchecked', summary: `No run failed, but that does not show a fix: ${doubt}.`, ...clean };
  const late = old && lateFailures.find((failure) => isPostponed(old, run, failure));
  if (late !== undefined) {
    const summary = `The bug is only put off: the same ${late.bug.kind} comes back once work is held up for longer than the new sleep.`;
    return { verdict: 'postponed', summary, ...clean };
  }
  const isProof = report.verdict === 'verified' && report.races.length === 0;
  const opening = isProof
    ? `${old ? 'The bug is gone' : 'There is no bug'}: no schedule fails.`
    : `${old ? 'The bug did not come back' : 'No bug was found'} in ${simulations.toLocaleString('en-US')} runs, which is not a proof.`;
  return {
    verdict: isProof ? 'fixed' : 'not-found',
    summary: `${opening} ${report.scope}`,
    ...clean,
  };
}
