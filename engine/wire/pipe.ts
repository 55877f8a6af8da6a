// The program may patch any of these, and a host patches Atomics itself, so the originals are taken first.
const { load, store } = Atomics;
const { parse, stringify } = JSON;
const { min } = Math;
const { apply } = Reflect;
const { ucs2Write, ucs2Slice } = Buffer.prototype as unknown as {
  ucs2Write(this: Uint8Array, text: string, offset: number, length: number): number;
  ucs2Slice(this: Uint8Array, start: number, end: number): string;
};

// Each of these has a cache line to itself. The first two count bytes, and wrap round.
const WRITTEN = 0;
const READ = 16;
const WRITER_WAITS = 32;
const HEADER_BYTES = 192;

const CAPACITY = 1 << 18;
export const PIPE_MEMORY_BYTES = HEADER_BYTES + CAPACITY;

// A message crosses in pieces, none of which wraps round. A piece is two words, some of the message's numbers, and some
// of its text. The first word counts the numbers; the second is twice the characters, plus MORE if the message goes on.
const MORE = 1;
const PIECE_BYTES = CAPACITY / 4;
const sizeOf = (numbers: number, characters: number): number => 8 + 8 * numbers + ((2 * characters + 7) & ~7);

/** Turns a message into some numbers and a text, and back. */
export interface Codec<Message> {
  readonly numbers: Float64Array;
  /** How many of `numbers` the last `pack` filled in. */
  readonly count: number;
  pack(message: Message): string;
  unpack(text: string): Message;
}

const JSON_CODEC = { numbers: new Float64Array(0), count: 0, pack: stringify, unpack: parse };

/** How one end of a pipe waits, and wakes the other. */
export interface Waiting {
  wait(ready: () => boolean): void;
  wakeOther(): void;
}

/**
 * One end of a one-way queue of messages in shared memory. All that Heddle's threads say to each other while they
 * block goes through these. Writing does not wake the reader, unless the pipe is filling.
 */
export class Pipe<Message> {
  readonly #header: Int32Array;
  readonly #words: Int32Array;
  readonly #numbers: Float64Array;
  readonly #bytes: Uint8Array;
  readonly #waiting: Waiting;
  readonly #codec: Codec<Message>;
  /** READ as the writer last saw it. Loading it for each message would pull its cache line from the reader. */
  #seenRead = 0;

  static allocate(): SharedArrayBuffer {
    return new SharedArrayBuffer(PIPE_MEMORY_BYTES);
  }

  /** The pipe has PIPE_MEMORY_BYTES of `memory`, from `start`. */
  constructor(memory: SharedArrayBuffer, waiting: Waiting, codec: Codec<Message> = JSON_CODEC, start = 0) {
    this.#header = new Int32Array(memory, start, HEADER_BYTES / 4);
    this.#words = new Int32Array(memory, start + HEADER_BYTES, CAPACITY / 4);
    this.#numbers = new Float64Array(memory, start + HEADER_BYTES, CAPACITY / 8);
    this.#bytes = new Uint8Array(memory, start + HEADER_BYTES, CAPACITY);
    this.#waiting = waiting;
    this.#codec = codec;
  }

  readonly hasData = (): boolean => load(this.#header, WRITTEN) !== this.#header[READ];

  write(message: Message): void {
    const text = this.#codec.pack(message);
    const { numbers, count } = this.#codec;
    for (let numbersDone = 0, textDone = 0, more = true; more; ) {
      const written = this.#header[WRITTEN];
      const at = written & (CAPACITY - 1);
      const room = min(PIECE_BYTES, CAPACITY - at) - 8;
      const taken = min(count - numbersDone, room >> 3);
      const characters = min(text.length - textDone, (room - 8 * taken) >> 1);
      const size = sizeOf(taken, characters);
      if (this.#holdsMoreThan(CAPACITY - size)) this.#awaitRoom(size);
      for (let index = 0; index < taken; index++) this.#numbers[(at >> 3) + 1 + index] = numbers[numbersDone++];
      if (characters > 0) {
        const part = characters === text.length ? text : text.slice(textDone, textDone + characters);
        apply(ucs2Write, this.#bytes, [part, at + 8 + 8 * taken, 2 * characters]);
        textDone += characters;
      }
      more = numbersDone < count || textDone < text.length;
      this.#words[at >> 2] = taken;
      this.#words[(at >> 2) + 1] = 2 * characters + (more ? MORE : 0);
      store(this.#header, WRITTEN, (written + size) | 0);
    }
    if (this.#holdsMoreThan(CAPACITY / 2)) this.#waiting.wakeOther();
  }

  read(): Message {
    const { numbers } = this.#codec;
    for (let text = '', numbersDone = 0; ; ) {
      this.#waiting.wait(this.hasData);
      const read = this.#header[READ];
      const at = read & (CAPACITY - 1);
      const taken = this.#words[at >> 2];
      const word = this.#words[(at >> 2) + 1];
      const characters = word >> 1;
      for (let index = 0; index < taken; index++) numbers[numbersDone++] = this.#numbers[(at >> 3) + 1 + index];
      const textAt = at + 8 + 8 * taken;
      if (characters > 0) text += apply(ucs2Slice, this.#bytes, [textAt, textAt + 2 * characters]);
      store(this.#header, READ, (read + sizeOf(taken, characters)) | 0);
      if (load(this.#header, WRITER_WAITS) === 1) this.#waiting.wakeOther();
      if ((word & MORE) === 0) return this.#codec.unpack(text);
    }
  }

  /** Drops what has not been read. The other end must not be in use. */
  clear(): void {
    store(this.#header, READ, load(this.#header, WRITTEN));
    store(this.#header, WRITER_WAITS, 0);
  }

  #holdsMoreThan(bytes: number): boolean {
    const written = this.#header[WRITTEN];
    if ((written - this.#seenRead) >>> 0 <= bytes) return false;
    this.#seenRead = load(this.#header, READ);
    return (written - this.#seenRead) >>> 0 > bytes;
  }

  #awaitRoom(size: number): void {
    store(this.#header, WRITER_WAITS, 1);
    this.#waiting.wakeOther();
    this.#waiting.wait(() => !this.#holdsMoreThan(CAPACITY - size));
    store(this.#header, WRITER_WAITS, 0);
  }
}
