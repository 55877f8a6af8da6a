import type { Reply } from '../../../protocol/gateway.ts';
import type { Bytes } from '../../../protocol/scalar.ts';

/** Why a reply that is owed will not come just now. */
export interface Block {
  /** How long after its write it can come at the soonest, with no other write. Infinity if it cannot. */
  readonly leastMs: number;
  /** How long it is waited for after that. */
  readonly patienceMs: number;
  /** What the service has then failed to do. Without it, no more may be owed after all. */
  readonly complaint?: string;
  /** The reply comes at a time of its own, which no other write changes. */
  readonly isSleep?: boolean;
}

export const UNTIL_RELEASED: Block = { leastMs: Number.POSITIVE_INFINITY, patienceMs: 0 };

/** How long a service may say nothing, when nothing says that it is at work. */
export const PATIENCE_MS = 10_000;

/** The two directions of one connection. */
export interface Channel {
  toService(bytes: Bytes): void;
  toProgram(bytes: Bytes): void;
  readonly isSecure: boolean;
}

/** Follows one connection's protocol far enough to know when the service has answered. It passes all bytes on. */
export interface Dialect {
  fromProgram(bytes: Bytes): void;
  fromService(bytes: Bytes): void;
  /** Whether the service has yet to answer, or to close the connection as it must. */
  readonly owes: boolean;
  /** Whether the service may speak unasked. */
  readonly listens: boolean;
  /** What the latest write has done to the service's data. */
  readonly touch: Reply['touch'];
  /** Whether the service holds on to anything, such as a transaction, until it has closed its own end. */
  readonly holdsUntilClosed: boolean;
  /** How long a reply is waited for before `examine` is asked. */
  readonly graceMs: number;
  /** Undefined while the service is at work. It has been silent for `quietMs`. Throws if that is too long. */
  examine(quietMs: number): Promise<Block | undefined> | Block | undefined;
  /** Has the service hand over what other connections' writes have left for this one. */
  flush?(): Promise<void> | void;
  /** Stops what the service is doing for this connection. */
  cancel?(): Promise<void>;
  /** Another connection's write has made the service answer. */
  released?(): void;
}

/** A stream of bytes that is being parsed. What is skipped is never gathered, so a long value costs little. */
export class Input {
  text: Bytes = '';
  #toSkip = 0;

  /** Whether it stands in the middle of something. */
  get isPartial(): boolean {
    return this.text !== '' || this.#toSkip > 0;
  }

  get isSkipping(): boolean {
    return this.#toSkip > 0;
  }

  add(bytes: Bytes): void {
    const skipped = Math.min(this.#toSkip, bytes.length);
    this.#toSkip -= skipped;
    this.text += bytes.slice(skipped);
  }

  skip(length: number): void {
    this.#toSkip += Math.max(0, length - this.text.length);
    this.text = this.text.slice(length);
  }

  take(length: number): Bytes {
    const taken = this.text.slice(0, length);
    this.skip(length);
    return taken;
  }

  /** Takes all before `end`, and `end`. Undefined if that has not come. */
  until(end: string): Bytes | undefined {
    const at = this.text.indexOf(end);
    return at < 0 ? undefined : this.take(at + end.length).slice(0, at);
  }
}
