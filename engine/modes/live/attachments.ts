import { type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import { weighed } from '../../guest/memory/pressure.ts';
import type { BufferId } from '../../protocol/names.ts';
import type { Attachments } from './messages.ts';

const MOST_REMEMBERED = 1024;

/** One end of the port that carries native buffers between a host and the coordinator. */
export class AttachmentPort {
  /** Buffers that have come lately. One that keeps coming takes no more memory, so it is not counted again. */
  readonly #seen = new Set<BufferId>();

  constructor(private readonly port: MessagePort) {}

  /** Returns whether there was anything to send. */
  send(attachments: Attachments | undefined): boolean {
    if (attachments === undefined || attachments.length === 0) return false;
    this.port.postMessage(attachments);
    return true;
  }

  take(): Attachments {
    const attachments = receiveMessageOnPort(this.port)?.message as Attachments;
    if (this.#seen.size >= MOST_REMEMBERED) this.#seen.clear();
    for (const { id, bytes } of attachments) {
      if (!this.#seen.has(id)) weighed(bytes);
      this.#seen.add(id);
    }
    return attachments;
  }

  /** Drops what was for, or from, a thread that was terminated. */
  discard(): void {
    while (receiveMessageOnPort(this.port) !== undefined);
  }

  close(): void {
    this.port.close();
  }
}
