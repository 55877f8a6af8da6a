// The program may patch any of these, and Heddle itself patches Atomics, so the originals are taken first.
const { load, store, wait, notify } = Atomics;
const { parse, stringify } = JSON;
const { utf8Write, utf8Slice } = Buffer.prototype as unknown as {
  utf8Write(this: Buffer, text: string): number;
  utf8Slice(this: Buffer, start: number, end: number): string;
};

const HOLDER = 0;
const LENGTH = 1;
const MORE = 2;
const READY = 3;
const HEADER_BYTES = 64;

const CHUNK = 1 << 18;

/** How many times to look before going to sleep: waking a sleeping thread costs more than most answers take. */
const SPINS = { driver: 6000, host: 2000 };

const PATIENCE_MS = 250;

export type Side = 'driver' | 'host';

/** Shared memory by which a driver and one host take turns to send each other JSON, each blocking for the other. */
export class Mailbox<Out, In> {
  readonly #header: Int32Array;
  readonly #body: Buffer;
  readonly #me: number;
  readonly #spins: number;
  readonly #onSilence: () => void;

  static allocate(): SharedArrayBuffer {
    return new SharedArrayBuffer(HEADER_BYTES + 3 * CHUNK);
  }

  /** `onSilence` is called now and then during a long wait, and may throw. The driver sends first. */
  constructor(memory: SharedArrayBuffer, side: Side, onSilence: () => void = () => {}) {
    this.#header = new Int32Array(memory, 0, HEADER_BYTES / 4);
    this.#body = Buffer.from(memory, HEADER_BYTES);
    this.#me = side === 'driver' ? 0 : 1;
    this.#spins = SPINS[side];
    this.#onSilence = onSilence;
  }

  /** Whether the host has started up. */
  get ready(): boolean {
    return load(this.#header, READY) === 1;
  }

  markReady(): void {
    store(this.#header, READY, 1);
  }

  send(message: Out): void {
    const text = stringify(message);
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

  receive(): In {
    let text = '';
    for (;;) {
      this.#await();
      text += utf8Slice.call(this.#body, 0, this.#header[LENGTH]);
      if (this.#header[MORE] === 0) return parse(text) as In;
      this.#pass('', 0);
    }
  }

  #pass(text: string, more: number): void {
    this.#header[LENGTH] = utf8Write.call(this.#body, text);
    this.#header[MORE] = more;
    store(this.#header, HOLDER, 1 - this.#me);
    notify(this.#header, HOLDER);
  }

  #await(): void {
    const header = this.#header;
    const other = 1 - this.#me;
    for (let spin = 0; spin < this.#spins; spin++) if (load(header, HOLDER) !== other) return;
    while (load(header, HOLDER) === other) {
      if (wait(header, HOLDER, other, PATIENCE_MS) === 'timed-out') this.#onSilence();
    }
  }
}
