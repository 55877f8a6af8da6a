import { parseEnv } from 'node:util';
import realThreads, { type WorkerOptions } from 'node:worker_threads';
import { HeddleError } from '../../../protocol/error.ts';
import { processOf, type ThreadName } from '../../../protocol/names.ts';
import { optionValues, readNodeOptions } from '../../../protocol/node-options.ts';
import type { Launch } from '../../core/launch.ts';
import { host, stop } from '../../core/link.ts';
import { nodeOptions, execArgv as ownExecArgv } from '../../core/node-options.ts';
import { fileURLToPath, isAbsolute, resolve } from '../../core/paths.ts';
import { launched } from '../../core/started.ts';
import { changed } from '../../loader/changes.ts';
import { nativeStringify } from '../../memory/native.ts';
import { environmentOverlay } from '../process/environment.ts';
import { virtualProcess } from '../process/process.ts';
import { admit } from '../process/shared-environment.ts';

const DEFAULT_LIMITS = {
  maxYoungGenerationSizeMb: 48,
  maxOldGenerationSizeMb: 4096,
  codeRangeSizeMb: 0,
  stackSizeMb: 4,
};

/** Each level of the spawn path is one digit of a thread's id in this base. The top digit carries over. */
const ID_BASE = 1000;

/** Unique, and the same in every schedule: `main.0` is 1, `main.1` is 2, `main.0.2` is 1003. */
export function threadIdOf(thread: ThreadName): number {
  let id = 0;
  for (const part of thread.slice(processOf(thread).length).split('.').slice(1)) {
    let ordinal = Number(part) + 1;
    const carries = Math.floor((ordinal - 1) / (ID_BASE - 2));
    ordinal -= carries * (ID_BASE - 2);
    if (carries > 0) id = (id * ID_BASE + ID_BASE - 1) * ID_BASE + carries;
    id = id * ID_BASE + ordinal;
  }
  return id;
}

function isUrl(value: unknown): value is URL {
  const url = value as Partial<URL> & { auth?: unknown; path?: unknown };
  return Boolean(url?.href && url.protocol && url.auth === undefined && url.path === undefined);
}

function isWellFormed(filename: unknown, options: WorkerOptions): boolean {
  const { argv, execArgv, env, name } = options;
  if ((argv && !Array.isArray(argv)) || (execArgv && !Array.isArray(execArgv))) return false;
  if (env !== undefined && typeof env !== 'object' && env !== realThreads.SHARE_ENV) return false;
  if (name && typeof name !== 'string') return false;
  if (typeof filename !== 'string') return !options.eval && isUrl(filename);
  return Boolean(options.eval) || isAbsolute(filename) || /^\.\.?[\\/]/.test(filename);
}

function entryOf(filename: string | URL, options: WorkerOptions, cwd: string): Launch['entry'] {
  if (typeof filename === 'string') return options.eval ? { source: filename } : { file: resolve(cwd, filename) };
  if (filename.protocol === 'data:') return { source: `import(${nativeStringify(filename.href)})` };
  return { file: fileURLToPath(filename) };
}

/** Node fills in a worker's own environment from the process's `--env-file`s, unless its `execArgv` leaves them out. */
function fromEnvFiles(env: object, execArgv: WorkerOptions['execArgv']): object {
  const pathsIn = (options: readonly string[]): string[] => optionValues(options.map(String), ['--env-file']);
  const paths = pathsIn(host.program.execArgv ?? []);
  if (paths.length === 0 || pathsIn(execArgv || ownExecArgv()).length === 0) return {};
  // A file that is read goes into the package, and a copy of the whole environment has no need of it.
  if (host.services.variableNames().every((name) => name in env)) return {};
  const texts = paths.map((path) => host.services.read(resolve(host.program.cwd, path)) ?? '');
  return Object.assign({}, ...texts.map((text) => parseEnv(Buffer.from(text, 'latin1').toString())));
}

function environmentOf({ env, execArgv }: WorkerOptions): Launch['env'] {
  if (typeof env !== 'object' || env === null || env === virtualProcess().env) return environmentOverlay();
  return {
    inherit: false,
    variables: Object.fromEntries(
      Object.entries({ ...fromEnvFiles(env, execArgv), ...env }).map(([key, value]) => [key, `${value}`]),
    ),
  };
}

/** Node reads NODE_OPTIONS again, from the worker's environment, only if it is given `env` or `execArgv`. */
function nodeOptionsOf({ env, execArgv }: WorkerOptions): readonly string[] {
  const given = typeof env === 'object' ? env : null;
  if (!host.model.workerOptions || (given === null && !execArgv)) return nodeOptions();
  const text = (given ?? virtualProcess().env).NODE_OPTIONS;
  try {
    return readNodeOptions(text === undefined ? text : `${text}`);
  } catch (error) {
    if (error instanceof HeddleError) stop('unsupported', error.message);
    throw error;
  }
}

function limitsOf({ resourceLimits }: WorkerOptions): Launch['resourceLimits'] {
  const given = (resourceLimits ?? {}) as Record<string, unknown>;
  const limits = Object.entries(DEFAULT_LIMITS).map(([key, fallback]) => {
    const limit = given[key];
    return [key, typeof limit === 'number' && limit > 0 && Number.isFinite(limit) ? limit : fallback];
  });
  return Object.fromEntries(limits);
}

/** Checks the arguments of `new Worker`, and turns them into all of a Launch but its data. */
export function readWorkerOptions(filename: unknown, options: WorkerOptions): Omit<Launch, 'data'> {
  // Node checks these before it starts anything, so its constructor throws its own error here.
  if (!isWellFormed(filename, options)) new realThreads.Worker(filename as string, options);
  const cwd = virtualProcess().cwd();
  const inherited = nodeOptionsOf(options);
  return {
    entry: entryOf(filename as string | URL, options, cwd),
    argv: options.argv ? options.argv.map(String) : [],
    execArgv: (options.execArgv || (host.model.workerOptions ? ownExecArgv() : virtualProcess().execArgv)).map(String),
    nodeOptions: inherited.length > 0 ? inherited : undefined,
    // In this order, so that no change falls between the two.
    sharedEnv: options.env === realThreads.SHARE_ENV ? admit() : undefined,
    env: environmentOf(options),
    cwd,
    name: options.name ? options.name.trim() : '',
    resourceLimits: limitsOf(options),
    stdin: Boolean(options.stdin),
    process: launched()?.process,
    changed: changed.size > 0 ? [...changed] : undefined,
  };
}
