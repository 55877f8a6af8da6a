import { execFile } from 'node:child_process';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { caveatText } from '../protocol/caveat.ts';
import type { FaultKind } from '../protocol/fault.ts';
import { withPreloadsHeld } from '../protocol/node-options.ts';
import type { BugReport, ExploreReport } from '../protocol/report.ts';
import { baseName } from '../protocol/wording.ts';

export type { BugReport, ExploreReport };

/** The flags of `heddle explore`. */
export interface CheckOptions {
  /** The program's arguments. */
  readonly args?: readonly string[];
  /** As Node's `--require`, `--import`, `--env-file` and `--conditions`. */
  readonly require?: string | readonly string[];
  readonly import?: string | readonly string[];
  readonly envFile?: string | readonly string[];
  readonly conditions?: string | readonly string[];
  /** The real services that the program may reach, each as `HOST:PORT`. Its writes are repeated in every simulation. */
  readonly connect?: string | readonly string[];
  /** A shell command that puts those services back before each simulation. */
  readonly reset?: string;
  readonly strategy?: 'auto' | 'windows' | 'exhaustive' | 'surw' | 'pct' | 'random';
  /** Seconds of searching. The default is 3, or with `simulations`, no limit. */
  readonly time?: number;
  /** Seconds more for a run to finish, if none has when the budget is spent. The default is 60. */
  readonly overtime?: number;
  readonly simulations?: number;
  readonly seed?: number;
  readonly jobs?: number;
  readonly keepGoing?: boolean;
  readonly events?: 'explore' | 'fixed';
  readonly races?: 'warn' | 'error' | 'off';
  readonly slack?: number;
  readonly maxSteps?: number;
  /** Fakes finish as I/O does: all of them, or those whose function or file name matches. */
  readonly slowFakes?: boolean | string;
  /** Other executables that may run once for real, as inputs. */
  readonly allowExec?: readonly string[];
  /** The kinds of fault to inject, and the most in one run (1 by default). */
  readonly faults?: FaultKind | 'all' | readonly (FaultKind | 'all')[];
  readonly maxFaults?: number;
  /** False keeps a worker's last messages and its exit in separate tasks. */
  readonly abruptExits?: boolean;
  /** A file to give as the program's standard input. */
  readonly stdin?: string;
  /** Where packages go. The default is `.heddle` in `cwd`. */
  readonly out?: string;
  /** The folder that the program runs in, and that relative paths start from. */
  readonly cwd?: string;
  /** Variables to add to the program's environment. */
  readonly env?: Readonly<Record<string, string>>;
  /** Stops the search. */
  readonly signal?: AbortSignal;
}

/** The program has a bug. The message is its story. */
export class BugFound extends Error {
  override readonly name: string = 'BugFound';
  readonly report: ExploreReport;
  /** The absolute path of the first bug's replay package. Empty if it could not be written. */
  readonly package: string;

  constructor(story: string, report: ExploreReport, path: string) {
    super(story);
    this.report = report;
    this.package = path;
  }
}

/** Short enough for the five seconds that test runners allow by default. */
const DEFAULT_SECONDS = 3;

const PROGRAM_FLAGS = new Set(['require', 'import', 'envFile', 'conditions', 'connect', 'reset']);
const VALUE_FLAGS = new Set(
  'strategy time overtime simulations seed jobs events races slack maxSteps stdin out allowExec faults maxFaults'.split(
    ' ',
  ),
);

function flagsOf(options: Omit<CheckOptions, 'args' | 'cwd' | 'env' | 'signal'>): string[] {
  const time = options.time ?? (options.simulations === undefined ? DEFAULT_SECONDS : undefined);
  return Object.entries({ ...options, time }).flatMap(([name, value]) => {
    if (name === 'abruptExits') return value === false ? ['--no-abrupt-exits'] : [];
    if (name === 'keepGoing') return value ? ['--keep-going'] : [];
    if (name === 'slowFakes')
      return value === undefined || value === false ? [] : [`--slow-fakes=${value === true ? '' : value}`];
    if (!VALUE_FLAGS.has(name) && !PROGRAM_FLAGS.has(name)) throw new TypeError(`check() has no option "${name}"`);
    const flag = `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    return value === undefined ? [] : [value].flat().map((each) => `${flag}=${each}`);
  });
}

/** A search needs the real timers and blocks its thread to explain a bug, so it gets a process of its own, away from the runner's mocks. */
function heddle(args: readonly string[], { cwd, env, signal }: CheckOptions): Promise<string> {
  const cli = fileURLToPath(new URL('../cli.js', import.meta.url));
  // A runner's own settings would make a program that uses node:test report to it.
  const { NODE_TEST_CONTEXT: _context, FORCE_COLOR: _colour, ...inherited } = process.env;
  const settings = { cwd, signal, env: withPreloadsHeld({ ...inherited, ...env }), maxBuffer: 2 ** 28 };
  return new Promise((fulfil, reject) => {
    // Without the dashes, Node would take an --env-file among the arguments for its own.
    execFile(process.execPath, ['--', cli, ...args], settings, (error, stdout, stderr) => {
      if (error === null || (typeof error.code === 'number' && stdout !== '')) fulfil(stdout);
      else reject(stderr === '' || signal?.aborted ? error : new Error(stderr.trim(), { cause: error }));
    });
  });
}

/**
 * Searches the program at `url` for a failing schedule. Resolves with the report if there is none, and rejects with a
 * BugFound if there is. If Heddle cannot do the job, the error has the `code` that the command would print.
 */
export async function check(url: URL | string, options: CheckOptions = {}): Promise<ExploreReport> {
  if (typeof url !== 'string' && typeof url?.href !== 'string')
    throw new TypeError('check() needs a path or a file URL');
  const { args = [], cwd = process.cwd(), env: _env, signal: _signal, ...flags } = options;
  const file = String(url).startsWith('file:') ? fileURLToPath(String(url)) : resolve(cwd, String(url));
  const printed = await heddle(['explore', file, '--json', ...flagsOf(flags), '--', ...args], options);
  const report = JSON.parse(printed) as ExploreReport | { error: { code: string; message: string } };
  if ('error' in report) {
    throw Object.assign(new Error(report.error.message), { name: 'HeddleError', code: report.error.code });
  }
  // A test that passes shows nothing of its result, so what the pass rests on is said aloud.
  for (const caveat of report.caveats)
    console.warn(`heddle: ${baseName(file)} passes, provided that ${caveatText(caveat)}`);
  if (report.bugs.length === 0) return report;
  const paths = report.bugs.map((bug) => bug.package && resolve(cwd, bug.package));
  const tell = ({ kind, file: where, line, message }: BugReport, at: number): Promise<string> | string =>
    paths[at]
      ? heddle(['replay', paths[at], '--story'], options)
      : `${kind}${where ? ` at ${where}:${line}` : ''}: ${message}`;
  const stories = await Promise.all(report.bugs.map(tell));
  throw new BugFound([...stories, ...report.notes].join('\n').trim(), report, paths[0]);
}
