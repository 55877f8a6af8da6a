import { coded, invalidType } from '../../../guest/core/errors.ts';
import { current, refuse } from '../../../guest/core/link.ts';
import { callResource } from '../../../guest/core/loop.ts';
import { perRun } from '../../../guest/core/per-run.ts';
import { launched } from '../../../guest/core/started.ts';
import { virtualProcess } from '../../../guest/node/process/process.ts';
import { MAIN, pidOf, processOf, type ThreadName } from '../../../protocol/names.ts';
import { numberOf, PROCESS, type ProcessCall, type ProcessResult, SIGNALS } from '../calls.ts';

export const call = (processCall: ProcessCall): ProcessResult => callResource(PROCESS, processCall) as ProcessResult;

const ALIASES: Readonly<Record<string, string>> = { SIGIOT: 'SIGABRT', SIGPOLL: 'SIGIO' };
const STOPPING = ['SIGSTOP', 'SIGTSTP', 'SIGTTIN', 'SIGTTOU'];

/** The threads of the processes that this thread has started, by pid. */
export const children = perRun(() => new Map<number, ThreadName>());

/** The children whose ends this thread has taken, and has yet to tell the program of. */
export const zombies = perRun(() => new Set<number>());

export const ownGroup = (): number => launched()?.process?.group ?? pidOf(MAIN);

function targetOf(pid: number): string {
  if (pid < 0) return `the process group of ${targetOf(-pid)}`;
  if (pid === pidOf(current.thread)) return 'itself';
  return pid === pidOf(MAIN) ? MAIN : (children().get(pid) ?? `process ${pid}`);
}

/** `signal` is a number, or 0 to ask whether the process is there. Returns the code of an error. */
export function sendSignal(given: number, number: number): string | undefined {
  const signal = number === 0 ? '' : SIGNALS[number - 1];
  if (signal === undefined) return 'EINVAL';
  if (STOPPING.includes(signal) || given === -1) refuse(`Sending ${given === -1 ? 'every process a signal' : signal}`);
  const pid = given === 0 ? -ownGroup() : given;
  const { error } = call({ op: 'kill', pid, signal, target: targetOf(pid) });
  return zombies().has(Math.abs(pid)) ? undefined : error;
}

/** `process.kill`. */
export function kill(pid: number, given: unknown): string | undefined {
  if (Number(pid) !== (pid | 0) || pid === null) throw invalidType('pid', 'of type number', pid);
  if (Number.isInteger(given)) return sendSignal(pid | 0, given as number);
  const name = String(given || 'SIGTERM');
  const number = numberOf(ALIASES[name] ?? name);
  if (number === 0) throw coded(new TypeError(`Unknown signal: ${name}`), 'ERR_UNKNOWN_SIGNAL');
  return sendSignal(pid | 0, number);
}

/** From now on, the table knows which signals this process listens for. Only its main thread gets any. */
export function followListeners(): void {
  if (processOf(current.thread) !== current.thread) return;
  const process = virtualProcess();
  // The table may not know of main until it has been told.
  let handled: string[] | undefined = current.thread === MAIN ? undefined : [];
  const update = (signals: string[]): void => {
    if (signals.length !== handled?.length) call({ op: 'handle', signals });
    handled = signals;
  };
  const listened = (added?: unknown): string[] =>
    SIGNALS.filter((signal) => signal !== 'SIGKILL' && (signal === added || process.listenerCount(signal) > 0));
  const isSignal = (name: unknown): boolean => SIGNALS.includes(name as string);
  update(listened());
  process.on('newListener', (name) => isSignal(name) && update(listened(name)));
  process.on('removeListener', (name) => isSignal(name) && update(listened()));
}
