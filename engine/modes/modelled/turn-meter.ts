import type { Hint } from '../../protocol/hint.ts';
import type { Cell, Request } from '../../protocol/request.ts';
import { sameAddress } from './locks.ts';
import { Meter, type QuantumEnd, type Stop } from './meter.ts';
import { type AccessCall, categoryOf, type RequestResult } from './operation.ts';
import type { Policy } from './settings.ts';

/** A thread that works this long without synchronising passes its turn, so an endless loop holds nobody up. */
export const LONGEST_TURN = 2 ** 24;

/** No policy keeps the turn for more synchronisation than this... */
const MOST_KEPT = 1024;
/** ...or while the thread spins. */
const MOST_REREADS = 4;

/** The meter of `turns`. Plain accesses are neither ordered nor counted, so a live thread makes them natively. */
export class TurnMeter extends Meter {
  readonly #policies: ReadonlySet<Policy>;
  #kept = 0;
  #spawnLoops = 0;
  /** How many `heddle/sync` calls are under way. Each is one turn, however many accesses it takes. */
  #calls = 0;
  /** The cell whose waiters this thread is waking. */
  #waking: Cell | undefined;

  constructor(policies: readonly Policy[]) {
    super(LONGEST_TURN);
    this.#policies = new Set(policies);
  }

  watches(): boolean {
    return false;
  }

  admit(request: Request, ticks: number): QuantumEnd | 'token' | undefined {
    if (this.room(ticks) <= 0) return this.holding ? 'full' : 'token';
    if (this.holding) return undefined;
    if (request.kind === 'hint') return this.#isEmptyTurn(request.hint) ? 'token' : undefined;
    const category = categoryOf(request);
    return category === 'free' || category === 'plain' ? undefined : 'token';
  }

  note(request: Request, ticks: number, result: RequestResult): QuantumEnd | undefined {
    if (request.kind === 'hint') return this.#noteHint(request.hint);
    const category = categoryOf(request);
    if (category === 'free' || category === 'plain') return undefined;
    const repeat = this.count(request, category, ticks, result);
    if (category === 'atomic') this.locks.access(request as AccessCall, result);
    if (request.kind === 'notify' && this.#policies.has('wake-amap') && !this.locks.isLock(request)) {
      if (result.waiting) this.#waking = request;
      else if (sameAddress(this.#waking, request)) this.#waking = undefined;
    }
    if (repeat && this.spin.repeats >= MOST_REREADS) return 'spin';
    if (++this.#kept < MOST_KEPT) return this.#keeps() ? undefined : 'sync';
    // What looked like a lock was not one, or a call ended in an error.
    this.#calls = 0;
    this.locks.forget();
    return 'sync';
  }

  override close(end: QuantumEnd, ticks: number): Stop {
    this.#kept = 0;
    this.#waking = undefined;
    // A loop that is left by `return` or by an error gives no mark for its end.
    this.#spawnLoops = 0;
    return super.close(end, ticks);
  }

  #keeps(): boolean {
    if (this.#calls > 0 || this.locks.inside) return true;
    return this.#spawnLoops > 0 || this.#waking !== undefined || (this.locks.holding && this.#policies.has('cs-whole'));
  }

  #isEmptyTurn(hint: Hint): boolean {
    return hint.type === 'turn' && hint.mark === 'skipped-wake' && this.#policies.has('branched-wake');
  }

  #noteHint(hint: Hint): QuantumEnd | undefined {
    this.locks.hint(hint);
    if (hint.type === 'turn') {
      const change = hint.mark.endsWith('-end') ? -1 : 1;
      if (hint.mark.startsWith('sync-call')) this.#calls = Math.max(this.#calls + change, 0);
      const inLoop = hint.mark.startsWith('spawn-loop') && this.#policies.has('create-all');
      if (inLoop) this.#spawnLoops = Math.max(this.#spawnLoops + change, 0);
    }

    return this.holding && !this.#keeps() ? 'sync' : undefined;
  }
}
