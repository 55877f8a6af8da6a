import { type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import { weighed } from '../../guest/memory/pressure.ts';
import type { BufferId } from '../../protocol/names.ts';
import type { Parcel } from './messages.ts';

const MOST_REMEMBERED = 1024;

/** One end of the port that carries native buffers between a host and the coordinator. */
export class ParcelPort {
  /** Buffers that have come lately. One that keeps coming takes no more memory, so it adds no weight. */
  readonly #seen = new Set<BufferId>();

  constructor(private readonly port: MessagePort) {}

  /** Returns whether there was anything to send. */
  send(parcel: Parcel | undefined): boolean {
    if (parcel === undefined || parcel.length === 0) return false;
    this.port.postMessage(parcel);
    return true;
  }

  take(): Parcel {
    const parcel = receiveMessageOnPort(this.port)?.message as Parcel;
    if (this.#seen.size >= MOST_REMEMBERED) this.#seen.clear();
    for (const { id, bytes } of parcel) {
      if (!this.#seen.has(id)) weighed(bytes);
      this.#seen.add(id);
    }
    return parcel;
  }

  /** Drops what was for, or from, a thread that was terminated. */
  discard(): void {
    while (receiveMessageOnPort(this.port) !== undefined);
  }

  close(): void {
    this.port.close();
  }
}
