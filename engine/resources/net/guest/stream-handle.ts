import { drain } from '../../../guest/core/task.ts';
import { refreshBytes } from '../../../guest/memory/index.ts';
import { type Completion, completionOf, Handle, type Req } from './handle.ts';
import { internals } from './internals.ts';

/** Takes a handle's data in place of its `onread`: an HTTP parser, or TLS. */
export interface Consumer {
  takeData(data: Buffer): void;
  /** Without this, the end goes to `onread`. */
  takeEnd?(status: number): void;
}

/** Not an error number: the request's completion will be called later. */
export const PENDING = 1;

const { from: bufferFrom, concat } = Buffer;

function bytesOf(chunk: string | Uint8Array, encoding?: BufferEncoding): Buffer {
  if (typeof chunk === 'string') return bufferFrom(chunk, encoding);
  refreshBytes(chunk);
  return bufferFrom(chunk.buffer, chunk.byteOffset, chunk.byteLength);
}

/** What Node's JavaScript expects of a stream: its many ways to write, and its way to be given data. */
export abstract class StreamHandle extends Handle {
  onread: ((data?: ArrayBuffer) => Uint8Array | undefined) | undefined;
  consumer: Consumer | undefined;
  bytesRead = 0;
  bytesWritten = 0;
  #userBuffer: Uint8Array | undefined;

  /** Returns 0 if all has been written, PENDING, or an error number. */
  abstract transmit(data: Buffer, done: Completion): number;

  /** Ends the writing side after all that is queued. Returns 0, and then calls `done` later, or an error number. */
  abstract finish(done: Completion): number;

  abstract readStart(): number;

  abstract readStop(): number;

  /** Whether its data comes straight from the event loop, with no frame of the program's underneath. */
  abstract readonly readsInTask: boolean;

  /** Ticks and microtasks follow each callback that the event loop itself has made. */
  endCallback(): void {
    if (this.readsInTask) drain();
  }

  get isStreamBase(): boolean {
    return true;
  }

  get fd(): number {
    return -1;
  }

  useUserBuffer(buffer: Uint8Array): void {
    this.#userBuffer = buffer;
  }

  /** The most that `emitData` can be given at once. */
  protected get readSize(): number {
    return (this.consumer === undefined && this.#userBuffer?.length) || Number.POSITIVE_INFINITY;
  }

  protected emitData(data: Buffer): void {
    this.bytesRead += data.length;
    this.enter(() => {
      if (this.consumer !== undefined) {
        this.consumer.takeData(data);
        return;
      }
      const { length, buffer, byteOffset } = data;
      this.#userBuffer?.set(data);
      internals().noteRead(length);
      const next = this.onread?.(buffer.slice(byteOffset, byteOffset + length) as ArrayBuffer);
      if (this.#userBuffer !== undefined) this.#userBuffer = next ?? this.#userBuffer;
    });
  }

  protected emitEnd(status: number): void {
    this.enter(() => {
      if (this.consumer?.takeEnd !== undefined) {
        this.consumer.takeEnd(status);
        return;
      }
      internals().noteRead(status);
      this.onread?.();
    });
  }

  /** Newer versions of Node pass no request, and are given one for a write that is not done at once. */
  #write(given: Req | null, data: Buffer): number | Req {
    const req = given ?? { writeStatus: null };
    this.bytesWritten += data.length;
    const status = this.transmit(data, completionOf('WRITEWRAP', req));
    internals().noteWrite(data.length, status === PENDING);
    if (status !== PENDING) return status;
    return given === null ? req : 0;
  }

  writeBuffer(req: Req | null, data: Uint8Array): number | Req {
    if (ArrayBuffer.isView(data)) return this.#write(req, bytesOf(data));
    throw Object.assign(new TypeError('Second argument must be a buffer'), { code: 'ERR_INVALID_ARG_TYPE' });
  }

  writeUtf8String(req: Req | null, text: string): number | Req {
    return this.#write(req, bytesOf(text, 'utf8'));
  }

  writeLatin1String(req: Req | null, text: string): number | Req {
    return this.#write(req, bytesOf(text, 'latin1'));
  }

  writeAsciiString(req: Req | null, text: string): number | Req {
    return this.#write(req, bytesOf(text, 'ascii'));
  }

  writeUcs2String(req: Req | null, text: string): number | Req {
    return this.#write(req, bytesOf(text, 'ucs2'));
  }

  /** Unless they are all buffers, each chunk is followed by its encoding. */
  writev(req: Req | null, chunks: readonly (string | Uint8Array)[], allBuffers: boolean): number | Req {
    const parts: Buffer[] = [];
    for (let at = 0; at < chunks.length; at += allBuffers ? 1 : 2) {
      parts.push(bytesOf(chunks[at], allBuffers ? undefined : (chunks[at + 1] as BufferEncoding)));
    }
    return this.#write(req, concat(parts));
  }

  shutdown(req: Req): number {
    return this.finish(completionOf('SHUTDOWNWRAP', req));
  }
}
