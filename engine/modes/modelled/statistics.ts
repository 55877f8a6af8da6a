import { mix, mixText } from '../../protocol/hash.ts';
import type { ThreadName } from '../../protocol/names.ts';
import type { StepRange } from './footprint.ts';
import { QUANTUM_ENDS, type QuantumEnd, type Stop } from './meter.ts';
import type { Lane } from './runner.ts';
import type { Observer } from './scheduler.ts';
import type { ModeSettings } from './settings.ts';

// Everything here is JSON-safe. Modelled time is counted in operations, with a processor for each thread.

/** One part of a quantum: without the token, or with it. */
export interface QuantumPart {
  /** Null if the thread made no request in this part. */
  readonly steps: Readonly<StepRange> | null;
  readonly operations: number;
  /** When it begins, in modelled time. */
  readonly start: number;
}

/** A quantum, or in `turns` a turn with the work that led up to it. */
export interface Quantum {
  readonly thread: ThreadName;
  readonly round: number;
  readonly end: QuantumEnd;
  /** For a squashed transaction, the work that was thrown away. */
  readonly parallel: QuantumPart;
  /** While the thread held the token. */
  readonly serial: QuantumPart;
  readonly squashed: boolean;
  /** In `tmfwd`, the attempts that were squashed before the one in `parallel`, which starts that much later. */
  readonly restarts: number;
  /** In grains. */
  readonly readSet: number;
  readonly writeSet: number;
}

export interface Spread {
  readonly mean: number;
  readonly max: number;
}

/** What is counted in every run, live ones too. */
export interface Counts extends ModeSettings {
  readonly quanta: number;
  readonly rounds: number;
  readonly quantumSize: Spread;
  /** Only the reasons that came up. */
  readonly ends: Partial<Record<QuantumEnd, number>>;
  /** A hash of every quantum's thread, size and end. A live run and the machine get the same. */
  readonly quantaHash: string;
}

/** What `heddle run --json` prints for a run on the machine. */
export interface ModeSummary extends Counts {
  /** All the work that took effect. */
  readonly operations: number;
  /** The part of it, from 0 to 1, that was done without the token. */
  readonly parallelShare: number;
  readonly squashes: number;
  readonly readSet: Spread;
  readonly writeSet: Spread;
  readonly modelledTime: number;
}

export interface ModeStats {
  readonly summary: ModeSummary;
  /** In the order in which they took effect. A very long run has only its first ones: compare `summary.quanta`. */
  readonly quanta: readonly Quantum[];
}

export class Series {
  total = 0;
  #count = 0;
  #max = 0;

  add(value: number): void {
    this.total += value;
    this.#count++;
    this.#max = Math.max(this.#max, value);
  }

  get spread(): Spread {
    return { mean: Math.round((100 * this.total) / Math.max(this.#count, 1)) / 100, max: this.#max };
  }
}

/** Keeps the counts, in constant space. */
export class Tally implements Observer {
  protected rounds = 0;
  #quanta = 0;
  #roundIsEmpty = true;
  #hash = 0;
  readonly #sizes = new Series();
  readonly #ends: Partial<Record<QuantumEnd, number>> = {};

  constructor(protected readonly settings: ModeSettings) {}

  beginRound(): void {
    this.#roundIsEmpty = true;
  }

  quantum(lane: Lane, { end, operations }: Stop): void {
    if (this.#roundIsEmpty) this.rounds++;
    this.#roundIsEmpty = false;
    this.#quanta++;
    this.#sizes.add(operations);
    this.#ends[end] = (this.#ends[end] ?? 0) + 1;
    this.#hash = mix(mix(mixText(this.#hash, lane.name), operations), QUANTUM_ENDS.indexOf(end));
  }

  counts(): Counts {
    return {
      ...this.settings,
      quanta: this.#quanta,
      rounds: this.rounds,
      quantumSize: this.#sizes.spread,
      ends: { ...this.#ends },
      quantaHash: (this.#hash >>> 0).toString(16).padStart(8, '0'),
    };
  }
}
