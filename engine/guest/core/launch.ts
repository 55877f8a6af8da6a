import type { Execution } from '../../protocol/execution.ts';
import type { PortId } from '../../protocol/names.ts';
import type { Message } from '../../protocol/request.ts';

/** A thread's place among those that share an environment. */
export interface Membership {
  readonly topic: string;
  readonly inbox: PortId;
}

/** One of a child process's descriptors. `program` is the program's own standard input, output or error. */
export type Stdio =
  | { readonly type: 'ignore' }
  | { readonly type: 'program'; readonly fd: number }
  | { readonly type: 'socket'; readonly socket: string; readonly via: string; readonly flows: boolean }
  | { readonly type: 'file'; readonly path: string };

/** What the threads of a child process know of it. */
export interface ChildLaunch {
  readonly ppid: number;
  readonly group: number;
  /** Its `process.argv`, after Node's own path. */
  readonly argv: readonly string[];
  readonly argv0: string;
  readonly stdio: readonly Stdio[];
  /** Set if it stands for an executable that is not Node. */
  readonly outside?: Omit<Execution, 'env'> | undefined;
  /** Set if it stands for a shell with several commands to run. */
  readonly script?: { readonly shell: string; readonly line: string } | undefined;
}

/** All that a worker or a child process starts from. Its JSON is the `launch` of a `spawn` request. */
export interface Launch {
  readonly entry: { readonly file: string } | { readonly source: string };
  /** A clone of `{ workerData, environmentData }`. */
  readonly data: Message;
  readonly argv: readonly string[];
  readonly execArgv: readonly string[];
  /** What it has from NODE_OPTIONS, if anything. */
  readonly nodeOptions?: readonly string[];
  /** With `inherit`, `variables` are changes to the program's environment (null deletes); otherwise they are all. */
  readonly env: { readonly inherit: boolean; readonly variables: Readonly<Record<string, string | null>> };
  /** Set if the worker was given `SHARE_ENV`. */
  readonly sharedEnv?: Membership;
  readonly cwd: string;
  readonly name: string;
  readonly resourceLimits: Readonly<Record<string, number>>;
  readonly stdin: boolean;
  /** Modules that the threads above it had changed, which it must load as they are now. */
  readonly changed?: readonly string[];
  /** Set in a child process, for its workers too. */
  readonly process?: ChildLaunch | undefined;
}
