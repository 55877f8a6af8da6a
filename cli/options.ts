import { readFileSync } from 'node:fs';
import { type Command, InvalidArgumentError } from 'commander';
import { DEFAULT_MAX_TICKS, describeProgram } from '../engine/hosts/program.ts';
import { HeddleError } from '../engine/protocol/error.ts';
import { DEFAULT_RULES, type Program, type Rules } from '../engine/protocol/program.ts';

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

export interface ProgramFlags {
  readonly stdin?: string;
  readonly slack: number;
  readonly maxSteps: number;
  readonly maxTicks: number;
  readonly json?: boolean;
}

/** Adds the arguments and flags of every command that runs a program. */
export function takesProgram(command: Command): Command {
  return command
    .argument('<file>', "the program's entry file")
    .argument('[args...]', "the program's arguments, after --")
    .option('--stdin <file>', "a file to give as the program's standard input, or - for this command's own")
    .option('--slack <ms>', 'how long runnable work may be held up', duration('allowed'), DEFAULT_RULES.slack)
    .option('--max-steps <n>', 'where to cut a run short', wholeNumber(1, 10_000_000), DEFAULT_RULES.maxSteps)
    .option(
      '--max-ticks <n>',
      'calls and loop turns without a step that count as an endless loop',
      wholeNumber(1),
      DEFAULT_MAX_TICKS,
    )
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
  return describeProgram({ file, args, stdin, maxTicks: flags.maxTicks });
}

export function rulesOf(flags: ProgramFlags & Partial<Pick<Rules, 'events' | 'abruptExits'>>): Rules {
  const { slack, maxSteps, events = DEFAULT_RULES.events, abruptExits } = flags;
  return abruptExits ? { slack, maxSteps, events, abruptExits } : { slack, maxSteps, events };
}
