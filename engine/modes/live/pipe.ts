import { load, store } from './bell.ts';

const { parse, stringify } = JSON;
const { apply } = Reflect;
const { ucs2Write, ucs2Slice } = Buffer.prototype as unknown as {
  ucs2Write(this: Buffer, text: string, offset: number, length: number): number;
  ucs2Slice(this: Buffer, start: number, end: number): string;
};

// Each of these has a cache line to itself. The first two count bytes, and wrap round.
const WRITTEN = 0;
const READ = 16;
const WRITER_WAITS = 32;
const HEADER_BYTES = 192;

const CAPACITY = 1 << 18;
const PIECE_CHARACTERS = CAPACITY / 8;

/** A piece is a word, and then its text. The word is twice its length in bytes, plus 1 if the message goes on. */
const MORE = 1;

/** How one end of a pipe waits, and wakes the other. */
export interface Waiting {
  await(ready: () => boolean): void;
  wakeOther(): void;
}

/** A one-way queue of JSON messages in shared memory. Writing does not wake the reader, unless the pipe is filling. */
export class Pipe<Message> {
  readonly #header: Int32Array;
  readonly #words: Int32Array;
  readonly #bytes: Buffer;

  static allocate(): SharedArrayBuffer {
    return new SharedArrayBuffer(HEADER_BYTES + CAPACITY);
  }

  constructor(
    memory: SharedArrayBuffer,
    private readonly waiting: Waiting,
  ) {
    this.#header = new Int32Array(memory, 0, HEADER_BYTES / 4);
    this.#words = new Int32Array(memory, HEADER_BYTES);
    this.#bytes = Buffer.from(memory, HEADER_BYTES);
  }

  readonly hasData = (): boolean => load(this.#header, WRITTEN) !== this.#header[READ];

  write(message: Message): void {
    const text = stringify(message);
    for (let start = 0; start < text.length; ) {
      const written = this.#header[WRITTEN];
      const at = written & (CAPACITY - 1);
      // A piece never wraps. One that has room for nothing is just its word.
      const end = Math.min(text.length, start + PIECE_CHARACTERS, start + (CAPACITY - at - 4) / 2);
      const length = 2 * (end - start);
      const size = sizeOf(length);
      if (this.#used() + size > CAPACITY) this.#awaitRoom(size);
      if (length > 0) apply(ucs2Write, this.#bytes, [text.slice(start, end), at + 4, length]);
      this.#words[at / 4] = 2 * length + (end < text.length ? MORE : 0);
      store(this.#header, WRITTEN, written + size);
      start = end;
    }
    if (this.#used() > CAPACITY / 2) this.waiting.wakeOther();
  }

  read(): Message {
    for (let text = ''; ; ) {
      this.waiting.await(this.hasData);
      const read = this.#header[READ];
      const at = read & (CAPACITY - 1);
      const word = this.#words[at / 4];
      const length = word >> 1;
      if (length > 0) text += apply(ucs2Slice, this.#bytes, [at + 4, at + 4 + length]);
      store(this.#header, READ, read + sizeOf(length));
      if (load(this.#header, WRITER_WAITS) === 1) this.waiting.wakeOther();
      if ((word & MORE) === 0) return parse(text) as Message;
    }
  }

  /** Drops what has not been read. The other end must not be in use. */
  clear(): void {
    store(this.#header, READ, load(this.#header, WRITTEN));
    store(this.#header, WRITER_WAITS, 0);
  }

  #used(): number {
    return (this.#header[WRITTEN] - load(this.#header, READ)) | 0;
  }

  #awaitRoom(size: number): void {
    store(this.#header, WRITER_WAITS, 1);
    this.waiting.wakeOther();
    this.waiting.await(() => this.#used() + size <= CAPACITY);
    store(this.#header, WRITER_WAITS, 0);
  }
}

const sizeOf = (length: number): number => 4 + ((length + 3) & ~3);
