import type { ThreadName } from '../../protocol/names.ts';

/** The name by which requests know the table of processes. */
export const PROCESS = 'process';

export type ProcessCall =
  /** Part of a `spawn`: enters the new process, whose main thread is `thread`, in a process group. */
  | { op: 'register'; thread: ThreadName; group: number }
  /** Says which signals the caller's process has listeners for. */
  | { op: 'handle'; signals: string[] }
  /** A negative `pid` is a group's. `signal` is a name, or empty to ask whether the process is there. */
  | { op: 'kill'; pid: number; signal: string; target: string }
  /** Asks whether the caller's parent process is still running. */
  | { op: 'parent'; pid: number }
  /** Comes just before output that other processes write to as well, and orders it against theirs. */
  | { op: 'print' };

export interface ProcessResult {
  readonly error?: 'ESRCH';
}

/** What the table tells a thread. A child's end comes in the lane of its thread's name. */
export type ProcessEvent =
  /** With `isUndecided`, the table did not know whether main has a listener. Without one, main sends it again. */
  | { readonly type: 'signal'; readonly signal: string; readonly isUndecided?: true }
  | { readonly type: 'exit'; readonly thread: ThreadName; readonly code: number; readonly signal: string };

export const SIGNAL_LANE = 'signal';

/** Linux's numbers begin at 1. */
export const SIGNALS: readonly string[] =
  `HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM STKFLT CHLD
  CONT STOP TSTP TTIN TTOU URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS`
    .split(/\s+/)
    .map((name) => `SIG${name}`);

export const numberOf = (signal: string): number => SIGNALS.indexOf(signal) + 1;

/** With no listener, these leave a Node process running. */
export const HARMLESS_SIGNALS: readonly string[] = [
  'SIGCHLD',
  'SIGCONT',
  'SIGPIPE',
  'SIGURG',
  'SIGUSR1',
  'SIGWINCH',
  'SIGXFSZ',
];
