import { readSync, writeSync } from 'node:fs';
import { HeddleError } from '../../protocol/error.ts';
import { type InputRange, inputChunk, PIPE_BYTES } from '../../protocol/input.ts';
import type { Bytes } from '../../protocol/scalar.ts';
import { sleep } from './sleep.ts';

/** How long to leave a stream that is not ready. */
const RETRY_MS = 2;

const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

/** Blocks for the next bytes of a stream. Empty at its end. */
export type Source = () => Bytes;

export function descriptorSource(fd: number): Source {
  const buffer = Buffer.alloc(PIPE_BYTES);
  return () => {
    for (;;) {
      try {
        return buffer.toString('latin1', 0, readSync(fd, buffer));
      } catch (error) {
        if (codeOf(error) === 'EOF' || codeOf(error) === 'EBADF') return '';
        if (codeOf(error) !== 'EAGAIN') throw new HeddleError('io', `Cannot read standard input (${codeOf(error)})`);
        sleep(RETRY_MS);
      }
    }
  };
}

/** Blocks until all of `text` is written, so that a slow reader holds the program up and nothing piles up. */
export function writeAll(fd: number, text: string): void {
  const bytes = Buffer.from(text);
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(fd, bytes, done);
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') throw error;
      sleep(RETRY_MS);
    }
  }
}

/** A paced program's standard input: read from a source as it is needed, or else fed. */
export class StreamedInput {
  #bytes = '';
  /** The offset of `#bytes`. */
  #start = 0;
  #read = 0;
  #ended = false;

  /** With `keeps`, what has been read can be read again. */
  constructor(
    private readonly source: Source | undefined,
    private readonly keeps: boolean,
  ) {}

  /** Null is the end. */
  feed(bytes: Bytes | null): void {
    if (bytes === null) this.#ended = true;
    else this.#bytes += bytes;
  }

  /** Whether the next line, or the end, is here already. */
  get hasLine(): boolean {
    return this.#chunk({ offset: this.#read, most: PIPE_BYTES }) !== undefined;
  }

  /** All that the program has read. Only with `keeps`. */
  get consumed(): Bytes {
    return this.#bytes.slice(0, this.#read);
  }

  read(range: InputRange): Bytes {
    if (range.offset < this.#start) {
      throw new HeddleError('unsupported', 'In a live run, only one thread can read standard input');
    }
    let chunk = this.#chunk(range);
    while (chunk === undefined) {
      if (this.source === undefined) {
        throw new HeddleError('unsupported', 'Input that is fed line by line must be read from process.stdin');
      }
      this.feed(this.source() || null);
      chunk = this.#chunk(range);
    }
    this.#read = Math.max(this.#read, range.offset + chunk.length);
    if (!this.keeps) {
      this.#bytes = this.#bytes.slice(this.#read - this.#start);
      this.#start = this.#read;
    }
    return chunk;
  }

  #chunk({ offset, most }: InputRange): Bytes | undefined {
    const from = offset - this.#start;
    // Looking at a growing string copies it, so a large read is first measured.
    if (most > PIPE_BYTES && !this.#ended && this.#bytes.length - from < most) return undefined;
    return inputChunk(this.#bytes.slice(from, from + most), most, this.#ended);
  }
}

export type OutputStream = 'stdout' | 'stderr';
export type Sink = (stream: OutputStream, text: string) => void;

/** Gathers output into fewer writes, and keeps the order of the two streams. */
export class BufferedOutput {
  #stream: OutputStream = 'stdout';
  #text = '';

  constructor(private readonly sink: Sink) {}

  write(stream: OutputStream, text: string): void {
    if (stream !== this.#stream) this.flush();
    this.#stream = stream;
    this.#text += text;
    if (this.#text.length >= PIPE_BYTES) this.flush();
  }

  flush(): void {
    const text = this.#text;
    this.#text = '';
    if (text !== '') this.sink(this.#stream, text);
  }
}
