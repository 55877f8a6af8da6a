import type { SharedWire } from '../../net/guest/wire.ts';

/** One end of a pipe, for a thread that blocks on it. Its events run none of the program's code. */
export class BlockingPipe {
  readonly received: Buffer[] = [];
  hasEnded = false;
  /** The code of the error that ended the latest write. */
  error: string | undefined;
  readonly #wire: SharedWire;
  #unsent: Buffer | undefined;

  constructor(wire: SharedWire) {
    this.#wire = wire;
    wire.events = {
      opened: () => {},
      received: (data) => void this.received.push(data),
      ended: () => {
        this.hasEnded = true;
      },
      room: () => this.#unsent && this.write(this.#unsent),
    };
  }

  /** What to give `takeOnly`. */
  get source(): string {
    return this.#wire.source;
  }

  get isWriting(): boolean {
    return this.#unsent !== undefined;
  }

  startReading(): void {
    if (!this.#wire.isFlowing) this.#wire.flow(true);
  }

  write(data: Buffer): void {
    const sent = this.#wire.send(data);
    this.error = typeof sent === 'string' ? sent : undefined;
    this.#unsent = typeof sent === 'number' && sent < data.length ? data.subarray(sent) : undefined;
  }

  close(): void {
    this.#wire.close(false);
  }
}
