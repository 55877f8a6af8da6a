import { accessSync, constants, realpathSync, statSync } from 'node:fs';
import { availableParallelism, homedir, tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { HeddleError } from '../protocol/error.ts';
import { MODEL_VERSION } from '../protocol/model-version.ts';
import { readNodeOptions } from '../protocol/node-options.ts';
import type { Program } from '../protocol/program.ts';
import type { Bytes } from '../protocol/scalar.ts';
import { LetterCase } from './letter-case.ts';
import { describeRuntime } from './runtime.ts';
import { currentTimeZone } from './time-zone.ts';

/** Every run begins at the same moment, so that a program which fingerprints the time still has one output. */
export const EPOCH = Date.UTC(2026, 0, 1, 12);

/** A few seconds of a tight loop. */
export const DEFAULT_MAX_TICKS = 2_000_000_000;

export interface ProgramOptions {
  readonly file: string;
  readonly args?: readonly string[];
  readonly execArgv?: readonly string[] | undefined;
  /** In place of those of this process's NODE_OPTIONS. */
  readonly nodeOptions?: readonly string[] | undefined;
  readonly stdin?: Bytes;
  readonly cwd?: string;
  readonly maxTicks?: number;
  readonly connect?: readonly string[] | undefined;
}

/** The program that `node file ...args` would be on this machine. */
export function describeProgram(options: ProgramOptions): Program {
  const cwd = resolve(options.cwd ?? '.');
  const file = findEntry(options.file, cwd);
  const { execArgv = [], nodeOptions = readNodeOptions(process.env.NODE_OPTIONS) } = options;
  return {
    file,
    args: options.args ?? [],
    ...(execArgv.length > 0 && { execArgv }),
    ...(nodeOptions.length > 0 && { nodeOptions }),
    cwd,
    stdin: options.stdin ?? '',
    platform: process.platform,
    runtime: describeRuntime(),
    ignoresCase: new LetterCase().isIgnoredAt(file),
    cpus: availableParallelism(),
    timeZone: currentTimeZone(),
    tmpdir: tmpdir(),
    homedir: homedir(),
    // A real service has the real date, and the program may hold it against its own.
    ...(options.connect ? { connect: options.connect, epoch: Date.now() } : { epoch: EPOCH }),
    maxTicks: options.maxTicks ?? DEFAULT_MAX_TICKS,
    modelVersion: MODEL_VERSION,
  };
}

function findEntry(file: string, cwd: string): string {
  const path = resolve(cwd, file);
  try {
    if (statSync(path).isDirectory())
      throw new HeddleError('usage', `${file} is a folder; name the program's entry file`);
    if (path.endsWith('.heddle')) throw new HeddleError('usage', `${file} is a replay package; use heddle replay`);
    accessSync(path, constants.R_OK);
    return realpathSync(path);
  } catch (error) {
    if (error instanceof HeddleError) throw error;
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT' || code === 'ENOTDIR') throw new HeddleError('not-found', `No such file: ${file}`);
    throw new HeddleError('io', `Cannot read ${file} (${code})`);
  }
}
