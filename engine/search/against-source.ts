import { existsSync, realpathSync, statSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Engine } from '../hosts/engine.ts';
import { loadEnvFiles } from '../hosts/environment.ts';
import { type Inputs, RealInputs, StoredInputs } from '../hosts/inputs.ts';
import { describeProgram } from '../hosts/program.ts';
import { HeddleError } from '../protocol/error.ts';
import type { Execution } from '../protocol/execution.ts';
import { optionValues } from '../protocol/node-options.ts';
import type { Program } from '../protocol/program.ts';
import type { Site, SiteId } from '../protocol/source.ts';
import type { RecordedRun, ReplayPackage } from '../replay/package.ts';
import { sourceLines } from '../replay/source-lines.ts';

/** A package's program, as it is now in a folder of this machine. */
export interface Relocation {
  readonly program: Program;
  readonly inputs: Inputs;
  /** The package's files that differ there or are gone, relative to the folder. */
  readonly changed: readonly string[];
  /** Where a path of the package is now. */
  moved(path: string): string;
}

/** A package may come from another system, so either separator counts. */
const partsOf = (path: string): string[] => path.split(/[\\/]/);

const isFile = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isFile() === true;

/** How many leading parts of the entry's path the folder stands for: the recorded working folder's, or the fewest. */
function rootLength({ file, cwd }: Program, folder: string): number {
  const parts = partsOf(file);
  const working = partsOf(cwd);
  const lengths = parts.map((_, length) => length).slice(1);
  if (working.every((part, at) => part === parts[at])) lengths.unshift(working.length);
  const length = lengths.find(
    (each) => existsSync(join(folder, ...parts.slice(each))) && isFile(join(folder, ...parts.slice(each))),
  );
  if (length === undefined) {
    throw new HeddleError(
      'not-found',
      `${folder} does not hold the package's entry file, ${parts.slice(-2).join('/')}`,
    );
  }
  return length;
}

/** Files come from the disk. Variables that the recorded run read keep the values that they had, and so does the output of other executables: the folder `from` is now `to`. */
function inputsFor(recorded: ReplayPackage['inputs'], from: string, to: string): Inputs {
  const { variables, executions } = recorded;
  const real = new RealInputs();
  if (executions === undefined && Object.entries(variables).every(([name, value]) => process.env[name] === value))
    return real;
  return {
    entry: (path) => real.entry(path),
    read: (path) => real.read(path),
    list: (path) => real.list(path),
    variable: (name) => (Object.hasOwn(variables, name) ? variables[name] : real.variable(name)),
    variableNames: () => [...new Set([...real.variableNames(), ...Object.keys(variables)])].sort(),
    execute(text) {
      const execution = JSON.parse(text) as Execution;
      const cwd = execution.cwd === to ? from : execution.cwd;
      return new StoredInputs(recorded).execute(JSON.stringify({ ...execution, cwd }));
    },
  };
}

export function relocate(pkg: ReplayPackage, given: string, connect?: readonly string[]): Relocation {
  if (!existsSync(given)) throw new HeddleError('not-found', `No such folder: ${given}`);
  if (!statSync(given).isDirectory()) throw new HeddleError('usage', `${given} is not a folder`);
  const folder = realpathSync(given);
  const root = partsOf(pkg.program.file).slice(0, rootLength(pkg.program, folder));
  const isInside = (path: string): boolean => {
    const parts = partsOf(path);
    return root.every((part, at) => part === parts[at]) && !parts.includes('..');
  };
  const moved = (path: string): string => (isInside(path) ? join(folder, ...partsOf(path).slice(root.length)) : path);

  const { file, args, stdin, cwd, maxTicks, cpus, epoch, timeZone } = pkg.program;
  const workingFolder = isInside(cwd) && existsSync(moved(cwd)) ? moved(cwd) : folder;
  const movedOption = (value: string): string =>
    value.startsWith('file:///') ? pathToFileURL(moved(fileURLToPath(value))).href : moved(value);
  const [execArgv, nodeOptions] = [pkg.program.execArgv, pkg.program.nodeOptions].map((list) => list?.map(movedOption));
  // The package has only the variables that its runs needed, and edited source may need others.
  const envFiles = optionValues(execArgv ?? [], ['--env-file']).map((path) => resolve(workingFolder, path));
  loadEnvFiles(envFiles.filter(isFile));
  const here = describeProgram({
    file: moved(file),
    args: args.map(moved),
    execArgv,
    nodeOptions,
    stdin,
    cwd: workingFolder,
    maxTicks,
    connect,
  });
  // Where a real service is, and its password, are matters of today.
  const kept = Object.entries(pkg.inputs.variables).filter(([name]) => !connect || process.env[name] === undefined);
  const inputs = inputsFor({ ...pkg.inputs, variables: Object.fromEntries(kept) }, pkg.program.cwd, here.cwd);
  const changed = Object.entries(pkg.inputs.files)
    .filter(([path, bytes]) => isInside(path) && inputs.read(moved(path)) !== bytes)
    .map(([path]) => relative(folder, moved(path)));
  return {
    program: {
      ...here,
      cpus,
      epoch: connect ? here.epoch : epoch,
      timeZone,
      slowFakes: pkg.program.slowFakes,
      allowExec: pkg.program.allowExec,
    },
    inputs,
    changed,
    moved,
  };
}

/**
 * Finds a recorded run's sites in edited source: the same expression in the same file, on an unchanged line if there
 * is one, and nearest to where it was. A site that is gone becomes one that no thread ever passes.
 */
export function siteTranslator(
  pkg: ReplayPackage,
  run: RecordedRun,
  engine: Engine,
  moved: (path: string) => string,
): (site: SiteId) => SiteId {
  const keyOf = (file: string, { text }: Site): string => `${file}\n${text}`;
  const candidates = new Map<string, [SiteId, Site][]>();
  let gone = 1;
  for (let site = engine.site(gone); site !== undefined; site = engine.site(++gone)) {
    const key = keyOf(site.file, site);
    candidates.set(key, [...(candidates.get(key) ?? []), [gone, site]]);
  }
  const [lineThen, lineNow] = [sourceLines(new StoredInputs(pkg.inputs)), sourceLines(engine.inputs)];
  const translated = new Map<SiteId, SiteId>();
  for (const [id, old] of Object.entries(run.sites)) {
    const distance = (site: Site): number =>
      Number(lineNow(site) !== lineThen(old)) * 1e6 +
      Math.abs(site.line - old.line) +
      Math.abs(site.column - old.column) / 1e3;
    const [nearest] = (candidates.get(keyOf(moved(old.file), old)) ?? []).toSorted(
      (a, b) => distance(a[1]) - distance(b[1]),
    );
    translated.set(Number(id), nearest?.[0] ?? 2 ** 24 + Number(id));
  }
  return (site) => translated.get(site) ?? site;
}
