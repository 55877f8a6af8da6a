import { mixText } from './hash.ts';

// Every name here is the same in every schedule, so it can be stored and compared across runs and machines.

/** A thread's spawn path: `main`, `main.0`, `main.0.1`. A child process's main thread is `main.p0`. */
export type ThreadName = string;

/** A SharedArrayBuffer: its creator and a count, as in `main#0`. */
export type BufferId = string;

/** One end of a channel. */
export type PortId = string;

/**
 * Something that can take a step: a thread (by its name), one source of a thread's events, a background call, a
 * timeout, a termination, or the clock. A schedule is a list of actors.
 */
export type Actor = string;

export const MAIN: ThreadName = 'main';

/** Moves time to the next deadline. */
export const CLOCK: Actor = 'clock';

/** The thread that an actor belongs to, or undefined for the clock. */
export function threadOf(actor: Actor): ThreadName | undefined {
  if (actor === CLOCK) return undefined;
  const slash = actor.indexOf('/');
  return slash < 0 ? actor : actor.slice(0, slash);
}

export function parentOf(thread: ThreadName): ThreadName | undefined {
  return thread === MAIN ? undefined : thread.slice(0, thread.lastIndexOf('.'));
}

export const childProcessName = (parent: ThreadName, index: number): ThreadName => `${parent}.p${index}`;

/** The main thread of the process that a thread is in. */
export function processOf(thread: ThreadName): ThreadName {
  const at = thread.lastIndexOf('.p');
  if (at < 0) return MAIN;
  const end = thread.indexOf('.', at + 1);
  return end < 0 ? thread : thread.slice(0, end);
}

export const isChildProcess = (thread: ThreadName): boolean => thread !== MAIN && processOf(thread) === thread;

const MAIN_PID = 4242;
const FIRST_DEEP_PID = 10_000;
/** Linux's limit is 4,194,304. */
const DEEP_PIDS = 4_000_000;

/** The pid of a thread's process. Those that `main` starts count up from its own. */
export function pidOf(thread: ThreadName): number {
  const process = processOf(thread);
  if (process === MAIN) return MAIN_PID;
  if (parentOf(process) === MAIN) return MAIN_PID + 1 + Number(process.slice(`${MAIN}.p`.length));
  return FIRST_DEEP_PID + ((mixText(0, process) >>> 0) % DEEP_PIDS);
}

/** The two channels between a worker and its parent: one for the program's messages, one for output and errors. */
export interface WorkerPorts {
  readonly outer: PortId;
  readonly inner: PortId;
  readonly outerControl: PortId;
  readonly innerControl: PortId;
}

export function workerPorts(worker: ThreadName): WorkerPorts {
  return {
    outer: `${worker}:worker`,
    inner: `${worker}:parentPort`,
    outerControl: `${worker}:control`,
    innerControl: `${worker}:parentControl`,
  };
}

/** Whether a port is one that carries a worker's output and errors, and none of the program's messages. */
export const isControlPort = (port: PortId): boolean => port.endsWith(':control') || port.endsWith(':parentControl');
