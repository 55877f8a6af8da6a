import { noteCaveat } from '../../../guest/core/caveats.ts';
import type { ChildLaunch, Launch } from '../../../guest/core/launch.ts';
import { current, host, stop } from '../../../guest/core/link.ts';
import { builtinNames, loadBuiltin } from '../../../guest/loader/builtins.ts';
import { loading } from '../../../guest/loader/units.ts';
import { nativeStringify } from '../../../guest/memory/native.ts';
import { virtualProcess } from '../../../guest/node/process/process.ts';
import { MAIN, pidOf, processOf } from '../../../protocol/names.ts';
import { cluster } from '../../net/guest/surroundings.ts';
import { describeDescriptor } from '../../net/guest/wire.ts';
import { processModule } from './library.ts';
import { runScript } from './script.ts';
import { call, kill } from './signals.ts';
import { joinProcesses } from './stdio.ts';

// What Node does in a child process before its script runs.

function openChannel(): void {
  const { env } = virtualProcess();
  const { NODE_CHANNEL_FD: fd, NODE_CHANNEL_SERIALIZATION_MODE: mode } = env;
  if (!fd) return;
  delete env.NODE_CHANNEL_FD;
  delete env.NODE_CHANNEL_SERIALIZATION_MODE;
  (processModule('child_process')._forkChild as (fd: number, mode: string) => void)(Number(fd), mode || 'json');
  if (!env.NODE_UNIQUE_ID) return;
  const worker = processModule('cluster');
  (worker._setupWorker as () => void)();
  cluster().worker = worker;
  delete env.NODE_UNIQUE_ID;
}

/** Under `-e` and `-p`, Node's modules are globals. */
function offerModules(): void {
  loading.patched = true;
  for (const name of builtinNames.filter((each) => /^[a-z]\w*$/.test(each) && !(each in globalThis))) {
    const define = (value: unknown): unknown =>
      Object.defineProperty(globalThis, name, { value, writable: true, configurable: true });
    Object.defineProperty(globalThis, name, { get: () => loadBuiltin(name), set: define, configurable: true });
  }
}

/** Plays the part of an executable that is not Node, from its one real run. */
function playRecording(outside: NonNullable<ChildLaunch['outside']>, launch: Launch): void {
  const process = virtualProcess();
  const executed = host.services.execute(nativeStringify({ ...outside, env: launch.env }));
  if (executed === null)
    stop('unsupported', `The program runs \`${outside.args.join(' ')}\`, whose output has not been recorded`);
  const { stdout, stderr, code, signal } = executed;
  noteCaveat('exec', `${outside.file} always does what it did in its one real run, and changes no file that matters`);
  if (stdout !== '') process.stdout.write(Buffer.from(stdout, 'latin1'));
  if (stderr !== '') process.stderr.write(Buffer.from(stderr, 'latin1'));
  process.exitCode = code;
  if (signal) process.on('exit', () => kill(process.pid, signal));
}

/** An orphan is adopted by process 1. The run ends with the main process, so its children never are. */
function followParent(ppid: number): void {
  if (ppid === pidOf(MAIN)) return;
  const get = (): number => (call({ op: 'parent', pid: ppid }).error === undefined ? ppid : 1);
  Object.defineProperty(virtualProcess(), 'ppid', { get, set: () => {}, enumerable: true, configurable: true });
}

/** Begins a thread of a child process. */
export function enterChild(launch: Launch): void {
  const { stdio, outside, script, ppid } = launch.process as ChildLaunch;
  joinProcesses();
  followParent(ppid);
  if (processOf(current.thread) !== current.thread) return;
  stdio.forEach((each, fd) => void (each.type === 'socket' && describeDescriptor(fd, each)));
  if (outside !== undefined) playRecording(outside, launch);
  else if (script !== undefined) virtualProcess().exitCode = runScript(script.shell, script.line);
  else openChannel();
  if ('source' in launch.entry && launch.entry.source !== '') offerModules();
}
