import { existsSync, readFileSync, statSync } from 'node:fs';
import { type Command, InvalidArgumentError } from 'commander';
import { loadEnvFiles } from '../engine/hosts/environment.ts';
import { DEFAULT_MAX_TICKS, describeProgram } from '../engine/hosts/program.ts';
import { HeddleError } from '../engine/protocol/error.ts';
import { DEFAULT_MAX_FAULTS, FAULT_KINDS, type FaultKind } from '../engine/protocol/fault.ts';
import { parseAddress, realWritesNotice, type ServiceOptions } from '../engine/protocol/gateway.ts';
import { DEFAULT_RULES, isPattern, type Program, type Rules } from '../engine/protocol/program.ts';
import { shellWord, warn } from './output.ts';

/** A parser for a flag that takes a whole number. */
export function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = text.trim() === '' ? Number.NaN : Number(text);
    if (Number.isInteger(value) && value >= least && value <= most) return value;
    const range = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
    throw new InvalidArgumentError(`It must be a whole number ${range}.`);
  };
}

/** A parser for a flag that takes a length of time. */
export function duration(zero: 'allowed' | 'refused'): (text: string) => number {
  return (text) => {
    const value = text.trim() === '' ? Number.NaN : Number(text);
    if (Number.isFinite(value) && (value > 0 || (value === 0 && zero === 'allowed'))) return value;
    throw new InvalidArgumentError(
      zero === 'allowed' ? 'It must be a number of at least 0.' : 'It must be a number above 0.',
    );
  };
}

const repeated = (value: string, earlier: readonly string[] = []): string[] => [...earlier, value];

function pattern(text: string): string {
  if (isPattern(text)) return text;
  throw new InvalidArgumentError('It must be a regular expression.');
}

function faultKinds(text: string, earlier: readonly FaultKind[] = []): FaultKind[] {
  const names = text.split(',').map((name) => name.trim());
  if (names.every((name) => name === 'all' || FAULT_KINDS.some((kind) => kind === name)))
    return FAULT_KINDS.filter((kind) => names.includes('all') || names.includes(kind) || earlier.includes(kind));
  throw new InvalidArgumentError(`It must be "all", or some of ${FAULT_KINDS.join(', ')}.`);
}

export interface ServiceFlags {
  readonly connect?: readonly string[];
  readonly reset?: string;
}

export interface ProgramFlags extends ServiceFlags {
  readonly require?: readonly string[];
  readonly import?: readonly string[];
  readonly envFile?: readonly string[];
  readonly conditions?: readonly string[];
  readonly allowExec?: readonly string[];
  readonly slowFakes?: string | true;
  readonly faults?: readonly FaultKind[];
  readonly maxFaults?: number;
  readonly stdin?: string;
  readonly slack: number;
  readonly maxSteps: number;
  readonly maxTicks: number;
  readonly json?: boolean;
}

const isScript = (path: string): boolean => /\.[cm]?[jt]sx?$/.test(path) && existsSync(path) && statSync(path).isFile();

/** `*.test.js` would otherwise be one program and its arguments, and pass with the other files never run. */
function refuseSecondProgram(command: Command): void {
  const dashes = process.argv.indexOf('--');
  const afterDashes = dashes < 0 ? 0 : process.argv.length - dashes - 1;
  const [file, ...args] = command.args.slice(0, Math.max(0, command.args.length - afterDashes));
  const others = args.filter(isScript);
  if (others.length === 0) return;
  const heddle = `heddle ${command.name()}`;
  const line = (parts: readonly string[]): string => parts.map(shellWord).join(' ');
  const lines = [
    `${heddle} takes one program, so ${others[0]} would only be an argument of ${file}. To take each in turn:`,
    `  (for file in ${line([file, ...others])}; do ${heddle} "$file" || exit; done)`,
    'If it is meant as an argument, put it after --:',
    `  ${heddle} ${shellWord(file)} -- ${line(command.args.slice(1))}`,
  ];
  throw new HeddleError('usage', lines.join('\n'));
}

/** Adds the entry file and the program's arguments. */
export function takesEntry(command: Command, help = "the program's entry file"): Command {
  return command
    .argument('<file>', help)
    .argument('[args...]', "the program's arguments, after --")
    .hook('preAction', refuseSecondProgram);
}

export function takesServices(command: Command): Command {
  return command
    .option('--connect <host:port>', 'let the program reach this real service (repeatable)', repeated)
    .option('--reset <command>', 'a shell command that puts the services back before each run');
}

/** What the user has allowed, who is told here what that means. `repeats` says that there will be many runs. */
export function servicesOf({ connect, reset }: ServiceFlags, repeats: boolean): ServiceOptions | undefined {
  if (connect === undefined && reset !== undefined) throw new HeddleError('usage', '--reset needs --connect');
  if (connect === undefined) return undefined;
  for (const address of connect) parseAddress(address);
  warn(realWritesNotice({ connect, reset }, repeats));
  return { connect, reset };
}

/** Adds the arguments and flags of every command that runs a program. */
export function takesProgram(command: Command): Command {
  return takesServices(takesEntry(command))
    .option('-r, --require <module>', 'a CommonJS module to preload, as in Node (repeatable)', repeated)
    .option('--import <module>', 'an ES module to preload, as in Node (repeatable)', repeated)
    .option('--env-file <file>', 'a file of environment variables, as in Node (repeatable)', repeated)
    .option('-C, --conditions <name>', 'a condition for exports and imports, as in Node (repeatable)', repeated)
    .option('--stdin <file>', "a file to give as the program's standard input, or - for this command's own")
    .option('--slack <ms>', 'how long runnable work may be held up', duration('allowed'), DEFAULT_RULES.slack)
    .option('--max-steps <n>', 'where to cut a run short', wholeNumber(1, 10_000_000), DEFAULT_RULES.maxSteps)
    .option(
      '--max-ticks <n>',
      'calls and loop turns without a step that count as an endless loop',
      wholeNumber(1),
      DEFAULT_MAX_TICKS,
    )
    .option('--slow-fakes [pattern]', 'let fakes finish as I/O does: all, or those whose name or file matches', pattern)
    .option('--allow-exec <name>', 'run this other executable once for real, as an input (repeatable)', repeated)
    .option('--faults <list>', `inject faults: all, or some of ${FAULT_KINDS.join(', ')}`, faultKinds)
    .option('--max-faults <n>', `the most faults in one run (default: ${DEFAULT_MAX_FAULTS})`, wholeNumber(0))
    .option('--json', 'print one JSON document');
}

function readStdin(path: string): string {
  try {
    return readFileSync(path === '-' ? 0 : path, 'latin1');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new HeddleError(code === 'ENOENT' ? 'not-found' : 'io', `Cannot read the --stdin file ${path} (${code})`);
  }
}

export function programOf(file: string, args: readonly string[], flags: ProgramFlags): Program {
  const stdin = flags.stdin === undefined ? '' : readStdin(flags.stdin);
  const { require, import: imports, envFile = [], conditions } = flags;
  loadEnvFiles(envFile);
  const given = { '--require': require, '--import': imports, '--env-file': envFile, '--conditions': conditions };
  const execArgv = Object.entries(given).flatMap(([name, values = []]) => values.flatMap((value) => [name, value]));
  const described = describeProgram({ file, args, execArgv, stdin, maxTicks: flags.maxTicks, connect: flags.connect });
  const { slowFakes, allowExec } = flags;
  const program = allowExec === undefined ? described : { ...described, allowExec };
  return slowFakes === undefined ? program : { ...program, slowFakes: slowFakes === true ? '' : slowFakes };
}

export function rulesOf(flags: ProgramFlags & Partial<Pick<Rules, 'events' | 'abruptExits'>>): Rules {
  const { slack, maxSteps, events = DEFAULT_RULES.events, abruptExits } = flags;
  const { faults: kinds, maxFaults: most = DEFAULT_MAX_FAULTS } = flags;
  if (kinds === undefined && flags.maxFaults !== undefined)
    throw new HeddleError('usage', '--max-faults needs --faults');
  return { slack, maxSteps, events, abruptExits, ...(kinds && most > 0 && { faults: { kinds, most } }) };
}
