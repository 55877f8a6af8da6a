import type { Hint } from '../protocol/hint.ts';
import type { ThreadName } from '../protocol/names.ts';
import type { Scalar } from '../protocol/scalar.ts';
import type { Step } from '../protocol/trace.ts';

/** What has been done to one cell that some thread swaps, waits on or spins on. */
export interface CellHistory {
  /** What its first compare-and-swap or exchange found or expected: the value of a lock that is free. */
  free: Scalar | undefined;
  /** The swap that took it from that value, while it has not gone back. */
  taken: Step | undefined;
  written: Step | undefined;
  notified: Step | undefined;
  readonly contenders: Set<ThreadName>;
  /** It has been waited on, or given back by a thread that had taken it. */
  handled: boolean;
  /** It has been used in a way in which a lock is not. */
  misused: boolean;
}

/** An object of `heddle/sync`. */
export interface SyncObject {
  readonly hint: Extract<Hint, { type: 'sync' }>;
  readonly isLock: boolean;
  readonly holders: Step[];
  /** The last time that it was signalled while no thread waited on it. */
  unheard: Step | undefined;
}

interface Address {
  readonly buffer: string;
  readonly offset: number;
}

const keyOf = ({ buffer, offset }: Address): string => `${buffer}:${offset}`;

function swaps({ request }: Step): boolean {
  return request?.kind === 'compareExchange' || (request?.kind === 'update' && request.operator === 'exchange');
}

/** Who holds what after some steps: told by `sync` hints, or inferred from how a cell is swapped and waited on. */
export class Locks {
  /** By thread: the object that it is in the middle of acquiring or waiting on. */
  readonly wanted = new Map<ThreadName, SyncObject>();
  readonly #cells = new Map<string, CellHistory>();
  readonly #objects = new Map<string, SyncObject>();

  /** Cells that are swapped are followed from their first swap, and `others` from the start. */
  constructor(steps: readonly Step[], others: readonly Address[] = []) {
    for (const cell of others) this.#follow(cell);
    for (const step of steps) {
      const { request } = step;
      if (request?.kind === 'hint') this.#noteHint(step);
      else if (request !== undefined && 'type' in request && (swaps(step) || this.#cells.size > 0)) {
        const cell = swaps(step) ? this.#follow(request) : this.#cells.get(keyOf(request));
        if (cell !== undefined) noteUse(cell, step);
      }
    }
  }

  cell(address: Address): CellHistory | undefined {
    return this.#cells.get(keyOf(address));
  }

  /** The value of this cell when it is free, if it is used as a lock throughout. */
  freeValue(address: Address): Scalar | undefined {
    const cell = this.cell(address);
    return cell?.handled && !cell.misused ? cell.free : undefined;
  }

  #follow(address: Address): CellHistory {
    let cell = this.cell(address);
    if (cell === undefined) {
      const history = { free: undefined, taken: undefined, written: undefined, notified: undefined };
      cell = { ...history, contenders: new Set(), handled: false, misused: false };
      this.#cells.set(keyOf(address), cell);
    }
    return cell;
  }

  #noteHint(step: Step): void {
    const hint = step.request?.kind === 'hint' ? step.request.hint : undefined;
    if (hint?.type !== 'sync') return;
    const thread = step.thread as ThreadName;
    const isLock = hint.object !== 'Condition' && hint.object !== 'Barrier';
    const object = this.#objects.get(keyOf(hint)) ?? { hint, isLock, holders: [], unheard: undefined };
    this.#objects.set(keyOf(hint), object);
    if (hint.action === 'acquiring' || hint.action === 'waiting') this.wanted.set(thread, object);
    else if (this.wanted.get(thread) === object) this.wanted.delete(thread);
    if (hint.action === 'waking' && hint.object === 'Condition') {
      object.unheard = [...this.wanted.values()].includes(object) ? undefined : step;
    }
    if (hint.action === 'acquired' && isLock) object.holders.push(step);
    if (hint.action !== 'released') return;
    // Any thread may give back a semaphore's permit.
    const own = object.holders.findIndex((holder) => holder.thread === thread);
    object.holders.splice(Math.max(0, own), 1);
  }
}

function noteUse(cell: CellHistory, step: Step): void {
  const { request, access, thread } = step;
  if (request?.kind === 'notify') cell.notified = step;
  if (step.type === 'sleep' && cell.taken !== undefined) cell.handled = true;
  if (swaps(step)) {
    cell.free ??= request?.kind === 'compareExchange' ? request.expected : access?.before;
    cell.contenders.add(thread as ThreadName);
  }
  if (!access?.writes || access.before === access.after) return;
  cell.written = step;
  if (access.after === cell.free) {
    cell.handled ||= cell.taken?.thread === thread && request?.kind !== 'compareExchange';
    cell.misused ||= cell.taken?.thread !== thread;
    cell.taken = undefined;
  } else if (access.before === cell.free) {
    cell.taken = swaps(step) ? step : undefined;
    cell.misused ||= !swaps(step);
  }
}
