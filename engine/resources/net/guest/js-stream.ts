import type { Completion } from './handle.ts';
import { errno } from './internals.ts';
import { PENDING, StreamHandle } from './stream-handle.ts';

/** Stands in for the native handle through which Node lays TLS over any Duplex. Node supplies the `on…` methods. */
export class JSStream extends StreamHandle {
  declare onreadstart: () => number;
  declare onreadstop: () => number;
  declare onwrite: (done: Completion, chunks: Buffer[]) => number;
  declare onshutdown: (done: Completion) => number;
  /** Node allows one write at a time. The first of these is under way. */
  readonly #writes: { data: Buffer; done: Completion }[] = [];

  readonly readsInTask = false;
  protected readonly isActive = false;
  protected readonly isBusy = false;

  constructor() {
    super('JSSTREAM');
  }

  protected release(): readonly Completion[] {
    return [];
  }

  readStart(): number {
    return this.onreadstart();
  }

  readStop(): number {
    return this.onreadstop();
  }

  transmit(data: Buffer, done: Completion): number {
    if (this.#writes.push({ data, done }) === 1) this.onwrite(done, [data]);
    return PENDING;
  }

  finishWrite(done: Completion, status: number): void {
    this.#writes.shift();
    const [next] = this.#writes;
    if (next !== undefined) this.onwrite(next.done, [next.data]);
    done(status);
  }

  finish(done: Completion): number {
    return this.onshutdown(done);
  }

  finishShutdown(done: Completion, status: number): void {
    done(status);
  }

  readBuffer(data: Buffer): void {
    this.emitData(data);
  }

  emitEOF(): void {
    this.emitEnd(errno('EOF'));
  }
}
