import type { Request } from '../../../protocol/request.ts';
import { sameAddress } from '../../modelled/locks.ts';

type SyncHint = Extract<Extract<Request, { kind: 'hint' }>['hint'], { type: 'sync' }>;
type SyncRequest = Request & { kind: 'hint'; hint: SyncHint };

/** A lock may be left to another thread to release, so only the latest are remembered. */
const MOST_HELD = 64;

/** The `sync` hints that say what a thread holds and wants now. With no trace, they are what names a deadlock. */
export class HeldLocks {
  readonly #held: SyncRequest[] = [];
  #wanted: SyncRequest | undefined;
  #changed = false;
  #toldOfNone = true;

  note(request: Request): void {
    if (request.kind !== 'hint' || request.hint.type !== 'sync') return;
    const sync = request as SyncRequest;
    const { action, object } = sync.hint;
    this.#changed = true;
    this.#wanted = action === 'acquiring' || action === 'waiting' ? sync : undefined;
    if (action === 'acquired' && (object === 'Mutex' || object === 'RwLock')) {
      if (this.#held.push(sync) > MOST_HELD) this.#held.shift();
    } else if (action === 'released') {
      const at = this.#held.findLastIndex(({ hint }) => sameAddress(hint, sync.hint));
      if (at >= 0) this.#held.splice(at, 1);
    }
  }

  /** Undefined if nothing has changed since the last call. */
  takeChange(): readonly Request[] | undefined {
    if (!this.#changed) return undefined;
    this.#changed = false;
    const none = this.#held.length === 0 && this.#wanted === undefined;
    if (none && this.#toldOfNone) return undefined;
    this.#toldOfNone = none;
    return this.#wanted === undefined ? this.#held : [...this.#held, this.#wanted];
  }
}
