/** The shortest simulations of a program that may never end stop after this many steps. */
const FIRST_CAP = 256;
const DEEPENING = 4;

/** The very first simulation keeps to its strategy for this long. */
const FIRST_RUN = 4096;

/** How much longer than any run that has ended a run may be before it is suspect. */
const MARGIN = 16_384;

/** How long a simulation may be. */
export interface Allowance {
  /** After this many steps the strategy, which may be unfair, gives way to a fair tail. */
  readonly patience: number;
  /** After this many the run is cut, or examined for a livelock if other runs have ended. */
  readonly cap: number;
}

/**
 * Learns how long the program's runs are. Until one has ended, short and long caps share the steps equally, so that a
 * service that never ends gets many short runs and some long ones.
 */
export class Lengths {
  /** The longest run that has ended. 0 until there is one. */
  longest = 0;
  /** Whether any run has ended well. */
  endsWell = false;
  /** The length of a run whose strategy starved nobody. An unfair run must not raise it, or patience would soar. */
  #usual = 0;
  readonly #spent: number[] = [0];
  #level = 0;
  #begun = false;

  constructor(readonly maxSteps: number) {}

  /** About how long the next run will be. */
  get usual(): number {
    return this.longest > 0 ? this.#usual : capOf(this.#level);
  }

  /** For a simulation that begins at step `from`. */
  allow(from: number): Allowance {
    if (this.longest > 0) {
      const patience = Math.max(from, 4 * this.#usual) + 2000;
      return { patience, cap: Math.max(patience, 2 * this.longest) + MARGIN };
    }
    if (!this.#begun) {
      this.#begun = true;
      return { patience: from + FIRST_RUN, cap: from + FIRST_RUN };
    }
    const spent = this.#spent;
    const nextCap = capOf(spent.length);
    if (capOf(spent.length - 1) < this.maxSteps && DEEPENING * spent[spent.length - 1] >= nextCap) spent.push(0);
    // A level is due when its share would still be the smallest after one more run.
    const after = spent.map((steps, level) => steps + capOf(level) / 2);
    this.#level = after.indexOf(Math.min(...after));
    const cap = capOf(this.#level);
    return { patience: from + cap - cap / 4, cap: from + cap };
  }

  ended(length: number, well: boolean, neededTail: boolean): void {
    if (this.longest === 0) this.#usual = length;
    else if (!neededTail) this.#usual += (length - this.#usual) / (length > this.#usual ? 64 : 16);
    this.longest = Math.max(this.longest, length);
    this.endsWell ||= well;
  }

  cut(): void {
    this.#spent[this.#level] += capOf(this.#level);
  }
}

const capOf = (level: number): number => FIRST_CAP * DEEPENING ** level;
