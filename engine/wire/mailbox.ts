import { type Command, MAX_BATCH, type Report } from './messages.ts';
import { Packer, REQUEST_NUMBERS } from './packer.ts';

// The program may patch any of these, and Heddle itself patches Atomics, so the originals are taken first.
const { load, store, wait, notify } = Atomics;
const { utf8Write, utf8Slice } = Buffer.prototype as unknown as {
  utf8Write(this: Uint8Array, text: string): number;
  utf8Slice(this: Uint8Array, start: number, end: number): string;
};

// The header's cells. The numbers follow at once, so that a short message is in the cache line that is being watched.
const HOLDER = 0;
const LENGTH = 1;
const MORE = 2;
const READY = 3;
/** One for each side. */
const PRESENCE = 4;
const HEADER_BYTES = 24;

const AWAKE = 0;
const ASLEEP = 1;
/** In its event loop, where only a knock reaches it. */
const AWAY = 2;

const NUMBERS = 2 + MAX_BATCH * REQUEST_NUMBERS;
const TEXT_START = HEADER_BYTES + 8 * NUMBERS;
const CHUNK = 1 << 18;

/**
 * How many times to look before going to sleep. Waking a thread costs far more than most answers take, but spinning
 * only helps while the other side has a core of its own, so the count shrinks when it fails and grows when it works.
 */
const MOST_SPINS = 16_000;
const FEWEST_SPINS = 50;
/** With the count at its lowest, one wait in this many tries a long spin again. */
const RETRY_EVERY = 32;

const PATIENCE_MS = 250;

/** Whether the turn comes to `side` within so many looks. */
function spinFor(header: Int32Array, side: number, spins: number): boolean {
  for (let spin = 0; spin < spins; spin++) if (load(header, HOLDER) === side) return true;
  return false;
}

export type Side = 'driver' | 'host';

export interface MailboxHooks {
  /** Called now and then during a long wait, and may throw. */
  onSilence?(): void;
  /** Called when a message has been left for a side that is away. */
  wakeEventLoop?(): void;
}

/** Shared memory by which a driver and one host take turns to send each other messages, each blocking for the other. */
export class Mailbox<Out extends { type: string }, In extends { type: string }> {
  readonly #header: Int32Array;
  readonly #body: Uint8Array;
  readonly #packer: Packer;
  readonly #me: number;
  readonly #hooks: MailboxHooks;
  #spins = MOST_SPINS;
  #sleeps = 0;

  static allocate(): SharedArrayBuffer {
    return new SharedArrayBuffer(TEXT_START + 3 * CHUNK);
  }

  /** The driver sends first. */
  constructor(memory: SharedArrayBuffer, side: Side, hooks: MailboxHooks = {}) {
    this.#header = new Int32Array(memory, 0, HEADER_BYTES / 4);
    this.#packer = new Packer(new Float64Array(memory, HEADER_BYTES, NUMBERS));
    this.#body = new Uint8Array(memory, TEXT_START);
    this.#me = side === 'driver' ? 0 : 1;
    this.#hooks = hooks;
  }

  /** Whether the host has started up. */
  get ready(): boolean {
    return load(this.#header, READY) === 1;
  }

  markReady(): void {
    store(this.#header, READY, 1);
  }

  send(message: Out): void {
    const text = this.#packer.pack(message as Command | Report);
    let start = 0;
    while (text.length - start > CHUNK) {
      const splitsPair = (text.charCodeAt(start + CHUNK) & 0xfc00) === 0xdc00;
      const end = start + CHUNK - Number(splitsPair);
      this.#pass(text.slice(start, end), 1);
      this.#await();
      start = end;
    }
    this.#pass(start === 0 ? text : text.slice(start), 0);
  }

  /** Whether a message is there, or comes within a moment. If not, the other side will knock once it has sent one. */
  expect(): boolean {
    const header = this.#header;
    store(header, PRESENCE + this.#me, AWAKE);
    if (spinFor(header, this.#me, MOST_SPINS)) return true;
    store(header, PRESENCE + this.#me, AWAY);
    return load(header, HOLDER) === this.#me;
  }

  receive(): In {
    let text = '';
    for (;;) {
      this.#await();
      const length = this.#header[LENGTH];
      if (length > 0) text += utf8Slice.call(this.#body, 0, length);
      if (this.#header[MORE] === 0) return this.#packer.unpack(text) as In;
      this.#pass('', 0);
    }
  }

  #pass(text: string, more: number): void {
    const header = this.#header;
    const other = 1 - this.#me;
    header[LENGTH] = text === '' ? 0 : utf8Write.call(this.#body, text);
    header[MORE] = more;
    store(header, HOLDER, other);
    // The other side says that it is not awake before its last look at HOLDER, so one of the two sees the other's store.
    const presence = load(header, PRESENCE + other);
    if (presence === ASLEEP) notify(header, HOLDER);
    else if (presence === AWAY) this.#hooks.wakeEventLoop?.();
  }

  #await(): void {
    const header = this.#header;
    const other = 1 - this.#me;
    const spins = this.#sleeps === RETRY_EVERY ? MOST_SPINS / 2 : this.#spins;
    if (spinFor(header, this.#me, spins)) {
      this.#spins = Math.min(MOST_SPINS, spins + (spins >> 2));
      this.#sleeps = 0;
      return;
    }
    this.#spins = Math.max(FEWEST_SPINS, this.#spins >> 1);
    this.#sleeps = (this.#sleeps % RETRY_EVERY) + 1;
    store(header, PRESENCE + this.#me, ASLEEP);
    while (load(header, HOLDER) === other) {
      if (wait(header, HOLDER, other, PATIENCE_MS) === 'timed-out') this.#hooks.onSilence?.();
    }
    store(header, PRESENCE + this.#me, AWAKE);
  }
}
