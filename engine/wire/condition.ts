// The program may patch any of these, and a host patches Atomics itself, so the originals are taken first.
const { add, load, notify, store, wait } = Atomics;
const { max, min } = Math;

// The two words.
const SIGNALS = 0;
const WAITER = 1;

const AWAKE = 0;
const ASLEEP = 1;
const IN_EVENT_LOOP = 2;

const FEWEST_SPINS = 50;
/** While spinning keeps failing, one wait in this many tries a long spin again. */
const RETRY_EVERY = 32;

export const SILENCE_MS = 100;

function spinUntil(ready: () => boolean, spins: number): boolean {
  for (let spin = 0; spin < spins; spin++) if (ready()) return true;
  return false;
}

/**
 * A condition variable for one waiting thread, in two words of shared memory. What it waits for must be changed with
 * Atomics, before `signal`. The waiter says that it is not awake before its last check, so one of the two sides sees
 * the other's store.
 *
 * Waking a thread costs far more than most waits take, so the waiter spins first. That only helps while the other side
 * has a core of its own, so the spin shrinks when it fails and grows when it works.
 */
export class Condition {
  readonly #words: Int32Array;
  readonly #at: number;
  readonly #mostSpins: number;
  #spins: number;
  #sleeps = 0;

  constructor(words: Int32Array, at: number, mostSpins: number) {
    this.#words = words;
    this.#at = at;
    this.#mostSpins = mostSpins;
    this.#spins = mostSpins;
  }

  /** Returns false if the waiter has gone to its event loop, where only a posted message can wake it. */
  signal(): boolean {
    const waiter = load(this.#words, this.#at + WAITER);
    if (waiter === ASLEEP) {
      add(this.#words, this.#at + SIGNALS, 1);
      notify(this.#words, this.#at + SIGNALS);
    }
    return waiter !== IN_EVENT_LOOP;
  }

  /** Blocks until `ready` holds. `onSilence` is called now and then during a long wait, and may throw. */
  wait(ready: () => boolean, spins: boolean, onSilence?: () => void): void {
    if (ready() || (spins && this.#spin(ready))) return;
    const words = this.#words;
    const signals = this.#at + SIGNALS;
    store(words, this.#at + WAITER, ASLEEP);
    try {
      for (let seen = load(words, signals); !ready(); seen = load(words, signals)) {
        if (wait(words, signals, seen, SILENCE_MS) === 'timed-out') onSilence?.();
      }
    } finally {
      store(words, this.#at + WAITER, AWAKE);
    }
  }

  /** Whether `ready` holds within a spin. If not, the waiter is taken to go to its event loop. */
  poll(ready: () => boolean): boolean {
    store(this.#words, this.#at + WAITER, AWAKE);
    if (spinUntil(ready, this.#mostSpins)) return true;
    store(this.#words, this.#at + WAITER, IN_EVENT_LOOP);
    return ready();
  }

  #spin(ready: () => boolean): boolean {
    const spins = this.#sleeps === RETRY_EVERY ? this.#mostSpins >> 1 : this.#spins;
    if (spinUntil(ready, spins)) {
      this.#spins = min(this.#mostSpins, spins + (spins >> 2));
      this.#sleeps = 0;
      return true;
    }
    this.#spins = max(FEWEST_SPINS, this.#spins >> 1);
    this.#sleeps = (this.#sleeps % RETRY_EVERY) + 1;
    return false;
  }
}
