import type { ThreadName } from '../protocol/names.ts';
import type { SiteId } from '../protocol/source.ts';

const STOP = 0;
const RUNNING = 1;
const BEAT = 2;
const SITE = 3;
const FULL_RUN = 4;
const NAME_LENGTH = 5;
const NAME = 6;
const LONGEST_NAME = 125;

/** What a job and the thread that started it can tell each other at any moment, even in the middle of a slice. */
export class Signals {
  readonly #cells: Int32Array;
  #named: ThreadName = '';

  static allocate(): SharedArrayBuffer {
    return new SharedArrayBuffer(4 * (NAME + LONGEST_NAME));
  }

  constructor(readonly memory: SharedArrayBuffer) {
    this.#cells = new Int32Array(memory);
  }

  /** Asks the job to end its slice at once. */
  stop(): void {
    Atomics.store(this.#cells, STOP, 1);
  }

  /** Takes that back, between two slices. */
  resume(): void {
    Atomics.store(this.#cells, STOP, 0);
  }

  get hasFullRun(): boolean {
    return this.#cells[FULL_RUN] === 1;
  }

  markFullRun(): void {
    this.#cells[FULL_RUN] = 1;
  }

  /** Notes that the running thread has got past a step at this site. */
  pass(site: SiteId): void {
    this.#cells[BEAT]++;
    this.#cells[SITE] = site;
  }

  /** Changes with each `pass`. */
  get beat(): number {
    return this.#cells[BEAT];
  }

  get site(): SiteId {
    return this.#cells[SITE];
  }

  get stopped(): boolean {
    return Atomics.load(this.#cells, STOP) === 1;
  }

  /** The thread whose code the job is running, to be named if the job dies or is stuck there. */
  get running(): ThreadName | undefined {
    const cells = this.#cells;
    return cells[RUNNING] === 0 ? undefined : String.fromCharCode(...cells.subarray(NAME, NAME + cells[NAME_LENGTH]));
  }

  set running(thread: ThreadName | undefined) {
    const cells = this.#cells;
    cells[RUNNING] = thread === undefined ? 0 : 1;
    if (thread === undefined || thread === this.#named) return;
    this.#named = thread;
    cells[NAME_LENGTH] = Math.min(thread.length, LONGEST_NAME);
    for (let at = 0; at < cells[NAME_LENGTH]; at++) cells[NAME + at] = thread.charCodeAt(at);
  }
}
