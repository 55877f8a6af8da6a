import type { FaultKind } from './fault.ts';
import type { HasPacing } from './pacing.ts';
import type { Bytes } from './scalar.ts';

/** What `process` tells a program of the Node that runs it. */
export interface Runtime {
  readonly version: string;
  readonly versions: Readonly<Record<string, string>>;
  readonly execPath: string;
  readonly arch: string;
  readonly release: Readonly<Record<string, string>>;
}

/** Everything fixed about a program, apart from its files and environment variables. */
export interface Program extends HasPacing {
  /** The absolute path of the entry file. */
  readonly file: string;
  readonly args: readonly string[];
  /** Node's own options before the entry file. */
  readonly execArgv?: readonly string[] | undefined;
  /** Those of NODE_OPTIONS that the guest acts on. */
  readonly nodeOptions?: readonly string[] | undefined;
  readonly cwd: string;
  readonly stdin: Bytes;
  /** Its paths follow this platform's rules, wherever it runs. */
  readonly platform: string;
  /** Without it, as in older packages, the program sees the Node that really runs it. */
  readonly runtime?: Runtime;
  /** Whether names that differ only in case are one file. */
  readonly ignoresCase?: boolean;
  readonly cpus: number;
  readonly timeZone: string;
  readonly tmpdir: string;
  readonly homedir: string;
  /** What `Date.now()` gives when the program begins. */
  readonly epoch: number;
  /** A thread that uses this many ticks without a request is in an endless loop. */
  readonly maxTicks: number;
  /** The version of the model of Node that it runs under: see model-version.ts. */
  readonly modelVersion: number;
  /** The fakes whose name or file matches this regular expression finish as I/O does. Empty for all. */
  readonly slowFakes?: string;
  /** The addresses, as `HOST:PORT`, that are real services to the program. Only a gateway reaches them. */
  readonly connect?: readonly string[] | undefined;
  /** The executables that may run for real, once for each command. */
  readonly allowExec?: readonly string[];
}

/** The rules under which the machine runs a program. A schedule means something only under the same rules. */
export interface Rules extends HasPacing {
  /** How long, in ms, runnable work may be held up between two jumps of the clock. */
  readonly slack: number;
  /** `fixed` delivers an event only when no thread can run, in one fixed order. */
  readonly events: 'explore' | 'fixed';
  readonly maxSteps: number;
  /** A worker's exit may hand over its waiting messages in the same task, as it does in Node when its parent is busy. */
  readonly abruptExits?: boolean;
  /** A run that would end well with any other output is a failure. Line endings and trailing space do not count. */
  readonly expectedStdout?: string;
  /** A run that runs out of work with this MainCall pending is a deadlock, since another schedule finishes it. */
  readonly mustFinish?: string;
  /** The kinds of fault that a run may meet, and how many in all. Absent if there are to be none. */
  readonly faults?: { readonly kinds: readonly FaultKind[]; readonly most: number } | undefined;
}

export const DEFAULT_RULES: Rules = { slack: 100, events: 'explore', maxSteps: 2_000_000, abruptExits: true };

export function isPattern(text: string): boolean {
  try {
    return new RegExp(text) instanceof RegExp;
  } catch {
    return false;
  }
}
