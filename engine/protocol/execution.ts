import type { Bytes } from './scalar.ts';

/** A command that is not Node, which `--allow-exec` lets run for real. */
export interface Execution {
  readonly file: string;
  /** The first is the name by which it is called. */
  readonly args: readonly string[];
  readonly cwd: string;
  /** With `inherit`, `variables` are changes to the program's environment (null deletes); otherwise they are all. */
  readonly env: { readonly inherit: boolean; readonly variables: Readonly<Record<string, string | null>> };
  readonly input: Bytes;
}

export interface Executed {
  readonly stdout: Bytes;
  readonly stderr: Bytes;
  readonly code: number;
  /** The signal that ended it, or empty. */
  readonly signal: string;
}

/** Commands with one key are one input. The environment is left out, since a package keeps only a part of it. */
export const keyOfExecution = ({ file, args, cwd, input }: Execution): string =>
  JSON.stringify([cwd, file, args, input]);
