import { transferOf } from '../analysis/transfers.ts';
import { StoredInputs } from '../hosts/inputs.ts';
import { DEFAULT_OVERTIME_SECONDS, limitPatience } from '../hosts/patience.ts';
import { Compiler } from '../instrument/compiler.ts';
import { HeddleError } from '../protocol/error.ts';
import { StuckError } from '../protocol/stuck.ts';
import type { Step } from '../protocol/trace.ts';
import type { RecordedRun, ReplayPackage } from './package.ts';
import { recordPackage } from './record.ts';
import { isSecretVariable } from './secrets.ts';

/** Each replay needs fresh hosts. Variables that have not been ruled out by then stay. */
const MOST_REPLAYS = 48;

const HEADER_BYTES = 2 ** 16;

/** A shorter value could be anything in a story. */
const SHORTEST_HIDDEN = 8;

/** The hash leaves this out, and the stored replies would be given to any other statement as well. */
function sentOutside(step: Step): string[] {
  const transfer = step.event === undefined ? transferOf(step) : undefined;
  return transfer?.type === 'data' && transfer.isOutside ? [transfer.bytes] : [];
}

/** All that a replay shows. */
function outcomeOf({ traceHash, steps, stdout, stderr, ending }: RecordedRun): string {
  const failure = ending.status === 'failure' ? [ending.code, ending.failure?.message] : [];
  return JSON.stringify([traceHash, stdout, stderr, ending.status, ...failure, steps.flatMap(sentOutside)]);
}

/** The package recorded again with only these variables, if its runs are still the same. */
function replayedWith(pkg: ReplayPackage, names: readonly string[], compiler: Compiler): ReplayPackage | undefined {
  const variables = Object.fromEntries(Object.entries(pkg.inputs.variables).filter(([name]) => names.includes(name)));
  const listed = pkg.inputs.variableNames?.filter((name) => names.includes(name)) ?? null;
  const inputs = new StoredInputs({ ...pkg.inputs, variables, variableNames: listed });
  try {
    const again = recordPackage(pkg.program, inputs, pkg.rules, pkg.runs, compiler);
    if (again.runs.some((run, at) => outcomeOf(run) !== outcomeOf(pkg.runs[at]))) return undefined;
    // The new steps, since the old ones may carry the whole environment, in a message or to a worker.
    const variableNames = listed?.some((name) => !Object.hasOwn(variables, name)) ? listed : null;
    return { ...pkg, runs: again.runs, inputs: { ...pkg.inputs, variables, variableNames } };
  } catch (error) {
    if (error instanceof HeddleError && !(error instanceof StuckError)) return undefined;
    throw error;
  }
}

/**
 * Libraries read the header of Node's own executable to learn the platform, and the whole of it would be most of the
 * package. So only the beginning of an executable is kept, if the runs replay just the same.
 */
export function withoutExecutables(pkg: ReplayPackage): ReplayPackage {
  const large = Object.entries(pkg.inputs.files).filter(
    ([, bytes]) => bytes.length > HEADER_BYTES && bytes.startsWith('\x7fELF'),
  );
  if (large.length === 0) return pkg;
  const headers = Object.fromEntries(large.map(([path, bytes]) => [path, bytes.slice(0, HEADER_BYTES)]));
  const cut = { ...pkg, inputs: { ...pkg.inputs, files: { ...pkg.inputs.files, ...headers } } };
  const names = [...Object.keys(pkg.inputs.variables), ...(pkg.inputs.variableNames ?? [])];
  const release = limitPatience(DEFAULT_OVERTIME_SECONDS);
  try {
    const again = replayedWith(cut, names, new Compiler());
    return again === undefined ? pkg : { ...cut, runs: again.runs };
  } catch (error) {
    if (error instanceof StuckError) return pkg;
    throw error;
  } finally {
    release();
  }
}

/** A story quotes the program's values, whole or cut short. */
function withoutValues(extras: RecordedRun['extras'], hidden: readonly [string, string][]): RecordedRun['extras'] {
  const hide = (text: string, [name, value]: [string, string]): string => {
    let rest = text.replaceAll(value, () => `<${name}>`);
    if (!rest.includes(value.slice(0, SHORTEST_HIDDEN))) return rest;
    for (let length = Math.min(value.length, rest.length); length >= SHORTEST_HIDDEN; length--)
      rest = rest.replaceAll(`${value.slice(0, length)}…`, () => `<${name}>`);
    return rest;
  };
  return JSON.parse(JSON.stringify(extras), (_, part) => (typeof part === 'string' ? hidden.reduce(hide, part) : part));
}

/** Drops the environment variables, names and all, without which the package's runs replay just the same. */
export function withLeastEnvironment(pkg: ReplayPackage): ReplayPackage {
  const { variables, variableNames, files } = pkg.inputs;
  const isSecret = (name: string): boolean => Object.hasOwn(variables, name) && isSecretVariable(name, variables[name]);
  let kept = [...new Set([...Object.keys(variables), ...(variableNames ?? [])])];
  let least = pkg;
  const compiler = new Compiler();
  const tried = new Set<string>();
  const drop = (names: readonly string[]): boolean => {
    const rest = kept.filter((name) => !names.includes(name));
    if (rest.length === kept.length) return true;
    if (tried.has(rest.join('=')) || tried.size >= MOST_REPLAYS) return false;
    tried.add(rest.join('='));
    const smaller = replayedWith(pkg, rest, compiler);
    if (smaller !== undefined) [kept, least] = [rest, smaller];
    return smaller !== undefined;
  };
  const dropMostOf = (names: readonly string[]): void => {
    if (drop(names) || names.length === 1) return;
    dropMostOf(names.slice(0, names.length >> 1));
    dropMostOf(names.slice(names.length >> 1));
  };

  const release = limitPatience(DEFAULT_OVERTIME_SECONDS);
  try {
    if (!drop(kept)) {
      // A variable that matters is nearly always spelt out somewhere in the program.
      const texts = Object.values(files);
      const unmentioned = kept.filter((name) => !texts.some((text) => text.includes(name)));
      const groups = drop(unmentioned) ? [kept] : [unmentioned, kept.filter((name) => !unmentioned.includes(name))];
      // Secrets first, in case the replays run out.
      for (const group of groups) dropMostOf(group.filter(isSecret));
      for (const group of groups) dropMostOf(group.filter((name) => !isSecret(name)));
    }
  } catch (error) {
    if (!(error instanceof StuckError)) throw error;
  } finally {
    release();
  }
  const hidden = Object.entries(variables).filter(
    ([name, value]) => !kept.includes(name) && value.length >= SHORTEST_HIDDEN && isSecret(name),
  );
  if (hidden.length === 0) return least;
  return { ...least, runs: least.runs.map((run) => ({ ...run, extras: withoutValues(run.extras, hidden) })) };
}
