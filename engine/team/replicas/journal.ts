import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { HeddleError } from '../../protocol/error.ts';
import type { Entry } from './protocol.ts';

/** Gives the entry of a point, as soon as there is one. */
export type EntrySource = (point: number) => Promise<Entry>;

function onDisk<Value>(use: () => Value): Value {
  try {
    return use();
  } catch (error) {
    throw new HeddleError('io', `Cannot keep the journal in ${tmpdir()} (${(error as NodeJS.ErrnoException).code})`);
  }
}

/** All of a group's input so far. It is kept in a file with no name, so nothing is left behind however we end. */
export class Journal {
  readonly #descriptor: number;
  /** Where each entry begins, and where the last ends. */
  readonly #offsets = [0];
  #grown = (): void => {};
  #growth: Promise<void> | undefined;

  constructor() {
    const path = join(tmpdir(), `heddle-journal-${randomUUID()}`);
    this.#descriptor = onDisk(() => openSync(path, 'ax+', 0o600));
    unlinkSync(path);
  }

  get length(): number {
    return this.#offsets.length - 1;
  }

  append(entry: Entry): void {
    const bytes = Buffer.from(JSON.stringify(entry));
    onDisk(() => writeFileSync(this.#descriptor, bytes));
    this.#offsets.push(this.#offsets[this.length] + bytes.length);
    this.#growth = undefined;
    this.#grown();
  }

  at(point: number): Entry {
    const bytes = Buffer.allocUnsafe(this.#offsets[point + 1] - this.#offsets[point]);
    onDisk(() => readSync(this.#descriptor, bytes, 0, bytes.length, this.#offsets[point]));
    return JSON.parse(bytes.toString());
  }

  readonly source: EntrySource = async (point) => {
    while (point >= this.length) {
      this.#growth ??= new Promise((resolve) => {
        this.#grown = resolve;
      });
      await this.#growth;
    }
    return this.at(point);
  };

  close(): void {
    closeSync(this.#descriptor);
  }
}
