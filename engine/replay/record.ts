import { stepSignature } from '../analysis/sameness.ts';
import { Engine } from '../hosts/engine.ts';
import { type Inputs, RecordingInputs, StoredInputs } from '../hosts/inputs.ts';
import { Machine } from '../machine/machine.ts';
import { HeddleError } from '../protocol/error.ts';
import { kindName } from '../protocol/kinds.ts';
import type { Program, Rules } from '../protocol/program.ts';
import type { Site, SiteId, SiteTable } from '../protocol/source.ts';
import type { Schedule, Step } from '../protocol/trace.ts';
import { DEFINITIONS } from '../resources/definitions.ts';
import { follow } from '../schedule/scheduler.ts';
import type { RecordedRun, ReplayPackage } from './package.ts';
import { traceHash } from './trace-hash.ts';

/** The run that `machine` has finished. */
export function recordRun(
  name: string,
  machine: Machine,
  table: SiteTable,
  extras: RecordedRun['extras'] = {},
): RecordedRun {
  const { ending, rules, stdout, stderr } = machine;
  if (ending === undefined) {
    throw new HeddleError('divergence', `The schedule ends at step ${machine.length}, but the program goes on`);
  }
  const steps = machine.trace();
  const sites: Record<SiteId, Site> = {};
  const blocked = 'blocked' in ending ? ending.blocked : [];
  for (const list of [steps, blocked]) {
    for (const { request } of list) {
      const site = request && table.site(request.site);
      if (request && site) sites[request.site] = site;
    }
  }
  const hash = traceHash(steps, table);
  return { name, schedule: machine.schedule(), rules, ending, stdout, stderr, traceHash: hash, steps, sites, extras };
}

export interface RunToRecord {
  readonly name: string;
  readonly schedule: Schedule;
  readonly rules?: Rules;
  readonly extras?: RecordedRun['extras'];
}

/** Replays schedules in fresh hosts. The package holds the inputs that those runs read, and no others. */
export function recordPackage(
  program: Program,
  source: Inputs,
  rules: Rules,
  wanted: readonly RunToRecord[],
  compiler?: Engine['compiler'],
): ReplayPackage {
  const inputs = new RecordingInputs(source);
  const engine = new Engine(program, inputs, { compiler });
  try {
    const runs = wanted.map((run) => {
      const machine = new Machine(engine.world, run.rules ?? rules, run.schedule);
      follow(machine, run.schedule.choices);
      return recordRun(run.name, machine, engine, run.extras);
    });
    return { program, rules, inputs: inputs.recorded(), note: '', runs };
  } finally {
    engine.close();
  }
}

/** Runs a package's schedule again, and checks that it does what was recorded. The caller closes the engine. */
export function openRun(pkg: ReplayPackage, run: RecordedRun): { engine: Engine; machine: Machine } {
  const engine = new Engine(pkg.program, new StoredInputs(pkg.inputs));
  try {
    const machine = new Machine(engine.world, run.rules, run.schedule);
    for (const actor of run.schedule.choices) {
      if (machine.moveOf(actor) === undefined) break;
      machine.step(actor);
    }
    const steps = machine.trace();
    const same = traceHash(steps, engine) === run.traceHash && machine.ending?.status === run.ending.status;
    if (!same)
      throw divergence(run.steps, { site: (id) => run.sites[id] }, steps, engine, versionCause(pkg.program, run));
    return { engine, machine };
  } catch (error) {
    engine.close();
    throw error;
  }
}

/** Why a replay differs, if the run used a part of the model that follows Node, and another Node made it. */
function versionCause({ runtime }: Program, { steps }: RecordedRun): string | undefined {
  if (runtime === undefined || runtime.version === process.version) return undefined;
  const used = steps
    .map(({ request }) => (request?.kind === 'call' ? DEFINITIONS.get(request.resource).followsNode : undefined))
    .find((name) => name !== undefined);
  const versions = `was recorded on Node ${runtime.version}, and this is ${process.version}`;
  return used && `The run uses ${used}, which is Node's own code. It ${versions}: replay it on ${runtime.version}.`;
}

/** Names the first step at which a replay left its record. */
export function divergence(
  recorded: readonly Step[],
  then: SiteTable,
  replayed: readonly Step[],
  now: SiteTable,
  cause = 'The program may depend on something that Heddle does not model.',
): HeddleError {
  let index = 0;
  const shorter = Math.min(recorded.length, replayed.length);
  while (index < shorter && stepSignature(recorded[index], then) === stepSignature(replayed[index], now)) index++;
  const [before, after] = [describe(recorded[index], then), describe(replayed[index], now)];
  const change =
    before === after ? `${before} had other values` : `${before} was recorded, and the replay gave ${after}`;
  return new HeddleError('divergence', `The replay differs from its record at step ${index}: ${change}. ${cause}`);
}

function describe(step: Step | undefined, sites: SiteTable): string {
  if (step === undefined) return 'no such step';
  const site = step.request && sites.site(step.request.site);
  return `${step.actor}'s ${step.request ? kindName(step.request) : step.type}${site ? ` (${site.file}:${site.line})` : ''}`;
}
