import type { Answer } from '../../protocol/request.ts';

/** A spin rereads at most this many places... */
const WINDOW = 8;
/** ...with at most this many operations from one to the next. */
const GAP = 32;

/**
 * Notices that a thread keeps rereading unchanged memory, from what the thread itself sees. It is told of every atomic
 * access, but of plain ones only while it `watches`, so a live thread can leave those on its fast path.
 */
export class Spin {
  /** How many rereads in a row have found nothing new. */
  repeats = 0;
  #places: string[] = [];
  #offsets: number[] = [];
  #values: Answer[] = [];
  #count = 0;
  #last = 0;
  #watching = false;

  watches(position: number): boolean {
    return this.#watching && position - this.#last <= GAP;
  }

  /** Looks at the next few plain accesses. */
  probe(position: number): void {
    if (position - this.#last > GAP) this.reset();
    this.#watching = true;
    this.#last = position;
  }

  /** Notes an operation that changed nothing, and returns whether it was a repeat. */
  reread(position: number, place: string, offset: number, value: Answer): boolean {
    if (position - this.#last > GAP) this.reset();
    this.#last = position;
    let at = 0;
    while (at < this.#count && (this.#offsets[at] !== offset || this.#places[at] !== place)) at++;
    if (at < this.#count && this.#values[at] === value) {
      this.repeats++;
      this.#watching = true;
      return true;
    }
    if (at < this.#count || at === WINDOW) this.reset();
    this.#places[this.#count] = place;
    this.#offsets[this.#count] = offset;
    this.#values[this.#count++] = value;
    return false;
  }

  /** Leaves the weight of a call out of the gap. */
  skip(operations: number): void {
    this.#last += operations;
  }

  reset(): void {
    this.repeats = 0;
    this.#count = 0;
    this.#watching = false;
  }

  copyFrom(other: Spin): void {
    this.repeats = other.repeats;
    this.#places = [...other.#places];
    this.#offsets = [...other.#offsets];
    this.#values = [...other.#values];
    this.#count = other.#count;
    this.#last = other.#last;
    this.#watching = other.#watching;
  }
}
