import type { Stats } from 'node:fs';
import type { FileStatus } from '../calls.ts';

type Times = Pick<FileStatus, 'atimeMs' | 'mtimeMs' | 'ctimeMs' | 'birthtimeMs'>;

/** Of the files that a run changes, only this many of the latest keep their logical times. */
const MOST_KEPT = 50_000;

const keyOf = ({ dev, ino }: Stats): string => `${dev}:${ino}`;

/** The times that the program sees on real files: logical ones, as on the machine. */
export class FileTimes {
  /** Logical ms since the program began. */
  elapsed = 0;
  readonly #changed = new Map<string, Times>();

  constructor(private readonly epoch: number) {}

  of(stats: Stats): Times {
    return this.#changed.get(keyOf(stats)) ?? allAt(Math.min(stats.mtimeMs, this.epoch));
  }

  created(stats: Stats): void {
    this.changed(stats, allAt(this.epoch + this.elapsed));
  }

  modified(stats: Stats): void {
    this.changed(stats, { mtimeMs: this.epoch + this.elapsed });
  }

  changed(stats: Stats, change: Partial<Times>): void {
    const times = { ...this.of(stats), ctimeMs: this.epoch + this.elapsed, ...change };
    this.#changed.delete(keyOf(stats));
    this.#changed.set(keyOf(stats), times);
    if (this.#changed.size > MOST_KEPT) this.#changed.delete(this.#changed.keys().next().value as string);
  }
}

const allAt = (time: number): Times => ({ atimeMs: time, mtimeMs: time, ctimeMs: time, birthtimeMs: time });
