import { createHash } from 'node:crypto';
import type { ThreadName } from '../../protocol/names.ts';
import type { Request } from '../../protocol/request.ts';
import type { Attachments, Storage } from './messages.ts';

/** What can be seen of a run's state from outside its threads: all that they have asked for, and shared memory. */
export class StateHash {
  readonly #history = createHash('sha256');
  readonly #buffers: Storage[] = [];

  note(thread: ThreadName, request: Request, attachments: Attachments | undefined): void {
    if (request.kind === 'share') this.#buffers.push(...(attachments ?? []));
    // Sites are numbered in the order in which threads happen to load their modules.
    this.#history.update(JSON.stringify([thread, { ...request, site: 0, ticks: 0 }]));
  }

  digest(progress: string): string {
    const hash = this.#history.copy().update(progress);
    for (const { bytes } of this.#buffers) hash.update(new Uint8Array(bytes));
    return hash.digest('hex').slice(0, 32);
  }
}
