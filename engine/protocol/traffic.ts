import type { Bytes } from './scalar.ts';

// What a resource that has connections tells the analyses, which pair its sends with their receipts and read them.

export type Side = 'client' | 'server';

/** The end of a connection at which a step is made. */
export interface End {
  readonly connection: string;
  readonly side: Side;
  /** The server's address, for people. */
  readonly via: string;
  /** The other end is not the program's, so no step sends what arrives here. */
  readonly isOutside?: boolean | undefined;
}

/** What a call puts on a connection, or an event takes from it. */
export type Transfer =
  | { readonly type: 'listen' | 'unlisten'; readonly listener: string; readonly via: string }
  /** `end` is the end of the data in one direction. Only a call can `close`. */
  | ({ readonly type: 'open' | 'end' | 'close' } & End)
  /** `bytes` is the beginning of `length` bytes. */
  | ({ readonly type: 'data'; readonly bytes: Bytes; readonly length: number } & End);

/** A pipe to a child goes by what it is for: `the stdout of main.p0`. */
export const isPipe = (via: string): boolean => via.startsWith('the ');

/** What a call changes about its thread's end of a pipe between processes. */
export interface PipeUse {
  readonly via: string;
  readonly isReading?: boolean;
  /** Whether a write is left waiting for room. */
  readonly isFull?: boolean;
}
