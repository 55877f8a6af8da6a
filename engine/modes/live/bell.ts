// The program may patch any of these, and a host patches Atomics itself, so the originals are taken first.
export const { add, load, store, sub } = Atomics;
const { notify, wait } = Atomics;

/** Waking a sleeping thread takes longer than most waits do, so a thread looks this often before it sleeps. */
const MOST_SPINS = 5000;
const LEAST_SPINS = 100;
/** Sleeping makes waits longer, so now and then spinning gets another chance. */
const RETRY_EVERY = 64;

const PATIENCE_MS = 100;

/** Two words of shared memory by which one thread sleeps, and others wake it. */
export class Bell {
  #spins = MOST_SPINS;
  #sleeps = 0;

  constructor(
    private readonly words: Int32Array,
    private readonly at: number,
  ) {}

  /** Call it after the change that the sleeper waits for. */
  ring(): void {
    add(this.words, this.at, 1);
    if (load(this.words, this.at + 1) === 1) notify(this.words, this.at);
  }

  /** Returns once `ready` holds. `onSilence` is called now and then during a long wait. */
  await(ready: () => boolean, spin: boolean, onSilence?: () => void): void {
    if (ready()) return;
    for (let spins = spin ? this.#spins : 0; spins > 0; spins--) {
      if (!ready()) continue;
      this.#spins = Math.min(2 * this.#spins, MOST_SPINS);
      return;
    }
    if (spin) this.#spins = ++this.#sleeps % RETRY_EVERY === 0 ? MOST_SPINS : Math.max(this.#spins >> 1, LEAST_SPINS);
    const { words, at } = this;
    store(words, at + 1, 1);
    try {
      for (let rings = load(words, at); !ready(); rings = load(words, at)) {
        if (wait(words, at, rings, PATIENCE_MS) === 'timed-out') onSilence?.();
      }
    } finally {
      store(words, at + 1, 0);
    }
  }
}

const NEVER = new Int32Array(new SharedArrayBuffer(4));

export function sleep(milliseconds: number): void {
  wait(NEVER, 0, 0, milliseconds);
}
