import type { Bytes } from './scalar.ts';

/** The id of the background work that reads a paced program's standard input. No other work has it. */
export const INPUT_ID = 0;

/** The most that a pipe gives at once. */
export const PIPE_BYTES = 65_536;

export interface InputRange {
  readonly offset: number;
  readonly most: number;
}

/**
 * What a paced program gets from one read of `available`, or undefined if that depends on what is yet to come. A read
 * ends with a line, so that where it ends is the same however the input arrives. Only a large one takes more.
 */
export function inputChunk(available: Bytes, most: number, ended: boolean): Bytes | undefined {
  const lineEnd = most > PIPE_BYTES ? -1 : available.indexOf('\n');
  if (lineEnd >= 0) return available.slice(0, Math.min(lineEnd + 1, most));
  return ended || available.length >= most ? available.slice(0, most) : undefined;
}
