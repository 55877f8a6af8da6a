import type { Bytes } from '../../protocol/scalar.ts';
import type { Side } from '../../protocol/traffic.ts';

/** What a statement does to a database, as far as its text shows. */
export interface Statement {
  /** The statement without its values. */
  readonly shape: string;
  /** Tables or keys. One that is written without regard to what it held is not among those read. */
  readonly reads: readonly string[];
  readonly writes: readonly string[];
  /** The condition that picks its rows, or empty. */
  readonly rows: string;
  readonly transaction?: 'begin' | 'commit' | 'rollback' | undefined;
}

/** One message of a protocol, in a few words. */
export interface Gist {
  /** A `reply` answers the oldest `request` that has none. A `notice` neither asks nor answers. */
  readonly role: 'request' | 'reply' | 'notice';
  /** Empty for a reply that says only that all is well. */
  readonly text: string;
  /** A handshake, or the like, which a reader takes for granted. */
  readonly isRoutine?: boolean | undefined;
  readonly isError?: boolean | undefined;
  readonly statement?: Statement | undefined;
}

export const routine = (role: Gist['role'], text: string): Gist => ({ role, text, isRoutine: true });

/** Stands for each byte that the trace does not hold. */
export const UNSEEN = '\0';

/** What one side has sent, and no message has been made of yet. */
export class Input {
  bytes: Bytes = '';
  #skipping = 0;

  /** `bytes` is the beginning of `length` bytes. */
  add(bytes: Bytes, length: number): void {
    const skipped = Math.min(this.#skipping, length);
    this.#skipping -= skipped;
    this.bytes += bytes.slice(skipped).padEnd(length - skipped, UNSEEN);
  }

  /** Gives as many of the next `length` bytes as have come. The rest are dropped when they do. */
  take(length: number): Bytes {
    const taken = this.bytes.slice(0, length);
    this.#skipping = length - taken.length;
    this.bytes = this.bytes.slice(length);
    return taken;
  }

  /** Gives up on what has come. The next write most likely begins a message. */
  drop(): undefined {
    this.bytes = '';
    return undefined;
  }
}

/** Reads both directions of one connection. */
export interface Reader {
  /** Takes something off the input, and gives the messages that this completes. Undefined if more has to come. */
  next(side: Side, input: Input): readonly Gist[] | undefined;
  /** Set once the connection has gone over to another protocol. */
  readonly successor?: 'websocket' | 'unknown' | undefined;
}

export function bigEndian(bytes: Bytes, at: number, width: number): number {
  let value = 0;
  for (let byte = 0; byte < width; byte++) value = value * 256 + bytes.charCodeAt(at + byte);
  return value;
}

export function littleEndian(bytes: Bytes, at: number, width: number): number {
  let value = 0;
  for (let byte = width - 1; byte >= 0; byte--) value = value * 256 + bytes.charCodeAt(at + byte);
  return value;
}
