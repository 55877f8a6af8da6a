import { Condition } from './condition.ts';
import { Packer } from './packer.ts';
import { type Codec, PIPE_MEMORY_BYTES, Pipe, type Waiting } from './pipe.ts';

// A host patches Atomics, so the originals are taken first.
const { load, store } = Atomics;

// The header's words, each with a cache line to itself. A pipe to each side follows.
const READY = 0;
const CONDITION = { driver: 16, host: 32 };
const HEADER_BYTES = 192;
const PIPE_TO = { driver: HEADER_BYTES, host: HEADER_BYTES + PIPE_MEMORY_BYTES };

const MOST_SPINS = 16_000;

export type Side = 'driver' | 'host';

export interface MailboxHooks {
  /** Called now and then during a long wait, and may throw. */
  onSilence?(): void;
  /** Called when there is something for the other side, and that has gone to its event loop. */
  wakeEventLoop?(): void;
}

/** A pipe each way, by which a driver and one host take turns to send each other messages. The driver sends first. */
export class Mailbox<Out extends { type: string }, In extends { type: string }> {
  readonly #header: Int32Array;
  readonly #condition: Condition;
  readonly #waiting: Waiting;
  readonly #outgoing: Pipe<Out>;
  readonly #incoming: Pipe<In>;

  static allocate(): SharedArrayBuffer {
    return new SharedArrayBuffer(HEADER_BYTES + 2 * PIPE_MEMORY_BYTES);
  }

  constructor(memory: SharedArrayBuffer, side: Side, { onSilence, wakeEventLoop }: MailboxHooks = {}) {
    const otherSide = side === 'driver' ? 'host' : 'driver';
    this.#header = new Int32Array(memory, 0, HEADER_BYTES / 4);
    this.#condition = new Condition(this.#header, CONDITION[side], MOST_SPINS);
    const other = new Condition(this.#header, CONDITION[otherSide], MOST_SPINS);
    this.#waiting = {
      wait: (ready) => this.#condition.wait(ready, true, onSilence),
      wakeOther: () => other.signal() || wakeEventLoop?.(),
    };
    // Any message but an answer or a batch of requests is packed as JSON, whatever its type.
    const packer: Codec<unknown> = new Packer();
    this.#outgoing = new Pipe(memory, this.#waiting, packer as Codec<Out>, PIPE_TO[otherSide]);
    this.#incoming = new Pipe(memory, this.#waiting, packer as Codec<In>, PIPE_TO[side]);
  }

  /** Whether the host has started up. */
  get ready(): boolean {
    return load(this.#header, READY) === 1;
  }

  markReady(): void {
    store(this.#header, READY, 1);
  }

  send(message: Out): void {
    this.#outgoing.write(message);
    this.#waiting.wakeOther();
  }

  /** Whether a message is there, or comes within a moment. If not, the other side will wake this one's event loop. */
  expect(): boolean {
    return this.#condition.poll(this.#incoming.hasData);
  }

  receive(): In {
    return this.#incoming.read();
  }
}
