import { basename, extname, join } from 'node:path';
import { type Bug, bugOf, endlessBug, preemptionsOf, raceBug, raceIdentity } from '../analysis/bug.ts';
import { racesOf } from '../analysis/races.ts';
import type { Suspect } from '../explore/findings.ts';
import type { Engine } from '../hosts/engine.ts';
import { Machine } from '../machine/machine.ts';
import { HeddleError } from '../protocol/error.ts';
import type { Rules } from '../protocol/program.ts';
import type { BugReport } from '../protocol/report.ts';
import type { Story } from '../protocol/story.ts';
import { type ReplayPackage, writePackage } from '../replay/package.ts';
import { recordPackage } from '../replay/record.ts';
import { follow } from '../schedule/scheduler.ts';

/** A bug that has been replayed in fresh hosts. */
export interface FoundBug {
  readonly report: BugReport;
  readonly story: Story | undefined;
  readonly pkg: ReplayPackage;
}

function bugIn(machine: Machine, engine: Engine, { kind, key, maxSteps }: Suspect): Bug | undefined {
  const steps = machine.trace();
  if (kind === 'race') {
    const race = racesOf(steps).find((other) => raceIdentity(other, steps, engine) === key);
    return race && raceBug(race, steps, engine);
  }
  if (maxSteps !== undefined) return endlessBug(steps, engine);
  return machine.ending && bugOf(machine.ending, steps, engine);
}

/** Turns a suspect, which may come from another job, into a report with its story and its package. */
export function confirm(suspect: Suspect, engine: Engine, searchRules: Rules, out: string | undefined): FoundBug {
  const { schedule, simulation } = suspect;
  const rules = { ...searchRules, maxSteps: suspect.maxSteps ?? searchRules.maxSteps };
  const machine = new Machine(engine.world, rules, schedule.seed);
  follow(machine, schedule.choices);
  const bug = bugIn(machine, engine, suspect);
  if (bug === undefined) {
    const cause = 'The program may depend on something that Heddle does not model.';
    throw new HeddleError('nondeterminism', `A ${suspect.kind} did not come back under the same schedule. ${cause}`);
  }
  const { program, inputs } = engine;
  const extras = { livelock: bug.kind === 'livelock' };
  const pkg = recordPackage(program, inputs, rules, [{ name: 'failing', schedule, extras }]);
  const name = `${basename(program.file, extname(program.file))}-${pkg.runs[0].traceHash.slice(0, 4)}.heddle`;
  const path = out === undefined ? '' : join(out, name);
  if (out !== undefined) writePackage(path, pkg);
  const { kind, message, location } = bug;
  const preemptions = preemptionsOf(machine.trace(), machine.ending).length;
  const where = { file: location?.file ?? null, line: location?.line ?? null };
  return { report: { kind, message, ...where, simulation, preemptions, package: path }, story: undefined, pkg };
}
