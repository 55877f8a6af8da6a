import { EventEmitter } from 'node:events';
import { MAIN, pidOf } from '../../../protocol/names.ts';
import { coded, invalidType } from '../../core/errors.ts';
import { current, host, refuse } from '../../core/link.ts';
import { submitUnreferenced } from '../../core/loop.ts';
import { execArgv } from '../../core/node-options.ts';
import { resolve } from '../../core/paths.ts';
import { perRun } from '../../core/per-run.ts';
import { processes } from '../../core/process-system.ts';
import { isWorker, launched } from '../../core/started.ts';
import { realProcess } from '../../core/task.ts';
import { isBuiltin, loadBuiltin, programFs } from '../../loader/builtins.ts';
import { fineElapsed } from '../time/clock.ts';
import { inheritMissing } from '../unknown.ts';
import { createEnvironment } from './environment.ts';
import { capture, emit, exitThread, isExiting, leave } from './exit.ts';
import { isNodeMember, runtimeFacts } from './facts.ts';
import { createFinalization } from './finalization.ts';
import { made } from './made.ts';
import { input, outputs, print } from './stdio.ts';

// Nothing here may differ between two runs, or between two machines that replay one package.
const PID = pidOf(MAIN);
const USER_ID = 1000;
const HEAP_BYTES = 32 * 2 ** 20;
const BOOTED_NS = 1_000_000_000_000n;

const directory = perRun(() => ({ path: launched()?.cwd ?? host.program.cwd }));

export function cwd(): string {
  return directory().path;
}

function chdir(path: string): void {
  if (isWorker()) {
    throw coded(new TypeError('process.chdir() is not supported in workers'), 'ERR_WORKER_UNSUPPORTED_OPERATION');
  }
  if (typeof path !== 'string') throw invalidType('directory', 'of type string', path);
  directory().path = programFs().realpathSync.native(`${resolve(cwd(), path)}/.`);
}

const creationMask = perRun(() => ({ bits: 0o022 }));

function umask(mask?: number | string): number {
  const { bits } = creationMask();
  if (mask !== undefined) creationMask().bits = (typeof mask === 'string' ? Number.parseInt(mask, 8) : mask) & 0o777;
  return bits;
}

function nanoseconds(): bigint {
  return BOOTED_NS + BigInt(Math.round(fineElapsed() * 1e6));
}

function hrtime(since: readonly [number, number] = [0, 0]): [number, number] {
  const passed = nanoseconds() - BigInt(since[0]) * 1_000_000_000n - BigInt(since[1]);
  return [Number(passed / 1_000_000_000n), Number(passed % 1_000_000_000n)];
}

function memoryUsage(): NodeJS.MemoryUsage {
  return { rss: 2 * HEAP_BYTES, heapTotal: HEAP_BYTES, heapUsed: HEAP_BYTES / 2, external: 0, arrayBuffers: 0 };
}

function cpuUsage(since = { user: 0, system: 0 }): NodeJS.CpuUsage {
  return { user: Math.round(fineElapsed() * 1000) - since.user, system: 0 };
}

type WarningOptions = { type?: string; code?: string; detail?: string };

export function emitWarning(warning: string | Error, options?: string | WarningOptions, code?: unknown): void {
  const given =
    typeof options === 'object' ? options : { type: options, code: typeof code === 'string' ? code : undefined };
  const name = typeof given.type === 'string' ? given.type : 'Warning';
  const error: Error & WarningOptions =
    typeof warning === 'string'
      ? Object.assign(new Error(warning), { name, code: given.code, detail: given.detail })
      : warning;
  const has = (option: string): boolean => host.model.quietsWarnings && execArgv().includes(option);
  const noDeprecation = has('--no-deprecation') || (host.model.quietsWarnings && made.process?.noDeprecation);
  if (noDeprecation && error.name === 'DeprecationWarning') return;
  realProcess.nextTick(() => {
    if (!has('--no-warnings'))
      print(
        'stderr',
        `(node:${pidOf(current.thread)}) ${error.code ? `[${error.code}] ` : ''}${error.name}: ${error.message}\n`,
      );
    emit('warning', error);
  });
}

function exit(code?: number | string | null): never {
  if (code !== undefined && code !== null) virtualProcess().exitCode = code;
  return exitThread();
}

const FATAL_SIGNALS: Readonly<Record<string, number>> = { SIGHUP: 1, SIGINT: 2, SIGQUIT: 3, SIGUSR2: 12, SIGTERM: 15 };

/** A signal that the main thread sends to its own process. A listener gets it as I/O, which keeps nothing alive. */
function raise(signal: string | number): true {
  const found = Object.entries(FATAL_SIGNALS).find((entry) => entry.includes(signal));
  if (!found) return refuse(`Sending the signal ${signal}`);
  const [name, number] = found;
  if (virtualProcess().listenerCount(name) === 0) leave(128 + number, { message: `The program was ended by ${name}` });
  submitUnreferenced(name, () => emit(name, name, number));
  return true;
}

function kill(pid: number, signal?: string | number): boolean {
  if (host.model.hasProcesses && (pid !== PID || processes.system !== undefined)) {
    const code = processes.kill(pid, signal);
    if (code === undefined) return true;
    throw Object.assign(new Error(`kill ${code}`), { errno: code === 'ESRCH' ? -3 : -22, code, syscall: 'kill' });
  }
  if (signal !== 0) return pid === PID && launched() === null ? raise(signal ?? 'SIGTERM') : refuse('process.kill');
  if (pid === PID) return true;
  throw Object.assign(new Error('kill ESRCH'), { code: 'ESRCH', errno: -3, syscall: 'kill' });
}

function abort(): never {
  if (launched()?.process !== undefined) processes.kill(pidOf(current.thread), 'SIGABRT');
  return leave(134, { message: 'process.abort() was called' });
}

const REFUSED = [
  'binding',
  '_linkedBinding',
  'dlopen',
  'execve',
  'setuid',
  'setgid',
  'seteuid',
  'setegid',
  'loadEnvFile',
];

/** What every run's `process` starts with. */
function createTemplate(): object {
  return {
    ...runtimeFacts(),
    ...Object.fromEntries(REFUSED.map((name) => [name, () => refuse(`process.${name}`)])),
    title: 'node',
    argv0: 'node',
    platform: host.program.platform,
    pid: PID,
    ppid: PID - 1,
    exitCode: undefined,
    debugPort: 9229,
    sourceMapsEnabled: false,
    nextTick: realProcess.nextTick,
    hrtime: Object.assign(hrtime, { bigint: nanoseconds }),
    memoryUsage: Object.assign(memoryUsage, { rss: () => memoryUsage().rss }),
    cpuUsage,
    resourceUsage: () => ({ userCPUTime: cpuUsage().user, systemCPUTime: 0, maxRSS: memoryUsage().rss / 1024 }),
    constrainedMemory: () => 0,
    availableMemory: () => 2 ** 32,
    uptime: () => fineElapsed() / 1000,
    cwd,
    chdir,
    umask,
    getuid: () => USER_ID,
    geteuid: () => USER_ID,
    getgid: () => USER_ID,
    getegid: () => USER_ID,
    getgroups: () => [USER_ID],
    exit,
    reallyExit: (code = 0) => leave(code),
    abort,
    kill,
    emitWarning,
    openStdin: () => input().resume(),
    getActiveResourcesInfo: () => refuse('process.getActiveResourcesInfo'),
    getBuiltinModule: (name: string) => (isBuiltin(name) ? loadBuiltin(name) : undefined),
    setSourceMapsEnabled: () => {},
    _rawDebug: (text: unknown) => print('stderr', `${text}\n`),
    hasUncaughtExceptionCaptureCallback: () => capture.callback !== null,
    setUncaughtExceptionCaptureCallback(callback: typeof capture.callback) {
      capture.callback = callback;
    },
  };
}

let template: object | undefined;

function lazy(get: () => unknown): PropertyDescriptor {
  return { get, enumerable: true, configurable: true };
}

const PROTOTYPE: object = Object.create(EventEmitter.prototype, {
  stdout: lazy(outputs.stdout),
  stderr: lazy(outputs.stderr),
  stdin: lazy(input),
  _exiting: { get: isExiting, set: () => {}, configurable: true },
  allowedNodeEnvironmentFlags: lazy(() => realProcess.allowedNodeEnvironmentFlags),
  report: lazy(() => ({ getReport: () => refuse('process.report.getReport') })),
  [Symbol.toStringTag]: { value: 'process', writable: true, configurable: true },
});

const finalization = perRun(() => createFinalization(virtualProcess()));

/** Adds what only some versions of Node have. */
function completePrototype(sample: NodeJS.Process): void {
  const recent = { finalization: lazy(finalization), threadCpuUsage: { value: cpuUsage, writable: true } };
  for (const [name, descriptor] of Object.entries(recent)) {
    if (host.model.vetsBuiltins && name in realProcess) Object.defineProperty(PROTOTYPE, name, descriptor);
  }
  inheritMissing('process', PROTOTYPE, sample, realProcess, isNodeMember);
}

/** The `process` that the program sees: a new object in each run, so that patches to it go with the run. */
export const virtualProcess = perRun((): NodeJS.Process => {
  const isFirst = template === undefined;
  template ??= createTemplate();
  const launch = launched();
  const process = Object.assign(Object.create(PROTOTYPE), template) as NodeJS.Process;
  (EventEmitter as unknown as (this: object) => void).call(process);
  const script = launch === null ? host.program.file : 'file' in launch.entry ? launch.entry.file : '[worker eval]';
  process.argv = [process.execPath, script, ...(launch?.argv ?? host.program.args)];
  if (launch?.process !== undefined) {
    const { ppid, argv0, argv } = launch.process;
    Object.assign(process, { pid: pidOf(current.thread), ppid, argv0 });
    if (!isWorker()) process.argv = [process.execPath, ...argv];
    // `fork` leaves the script of `-e` out of the options that it passes on.
    if (!isWorker() && 'source' in launch.entry) Object.assign(process, { _eval: launch.entry.source });
  }
  process.execArgv = [...execArgv()];
  process.env = createEnvironment();
  if (isFirst) completePrototype(process);
  made.process = process;
  return process;
});
