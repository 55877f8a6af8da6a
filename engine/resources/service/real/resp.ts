import type { Bytes } from '../../../protocol/scalar.ts';
import { Input } from './dialect.ts';

/** One whole value of Redis's protocol: its type's mark, and the beginnings of its first and last strings. */
export interface Value {
  readonly type: string;
  readonly words: Bytes[];
}

const LONGEST_WORD = 256;
const MOST_WORDS = 4096;

/** Splits a stream of RESP 2 or 3 into values. A line with no mark is a command typed by hand. */
export class RespReader {
  readonly #input = new Input();
  #value: Value | undefined;
  /** How many more parts the value has, at any depth. */
  #left = 0;

  get isPartial(): boolean {
    return this.#value !== undefined || this.#input.isPartial;
  }

  read(bytes: Bytes): Value[] {
    const input = this.#input;
    const values: Value[] = [];
    input.add(bytes);
    while (!input.isSkipping) {
      if (this.#value !== undefined && this.#left === 0) {
        values.push(this.#value);
        this.#value = undefined;
      }
      if (!this.#readPart()) break;
    }
    return values;
  }

  #readPart(): boolean {
    const input = this.#input;
    const end = input.text.indexOf('\n');
    if (end < 0) return false;
    const line = input.text.slice(0, end).trimEnd();
    const [mark] = line;
    const count = Math.max(-1, Number.parseInt(line.slice(1), 10) || 0);
    const isBulk = '$=!'.includes(mark) && count >= 0;
    const shown = isBulk ? Math.min(count, LONGEST_WORD) : 0;
    if (input.text.length < end + 1 + shown) return false;
    const word = isBulk ? input.text.slice(end + 1, end + 1 + shown) : line.slice(1);
    input.skip(end + 1 + (isBulk ? count + 2 : 0));
    if (line === '') return true;
    if (this.#value === undefined) {
      this.#value = { type: mark, words: [] };
      this.#left = 1;
    }
    const { words } = this.#value;
    // An attribute comes before its value, and is not one itself.
    if (mark !== '|') this.#left--;
    if ('*~>%|'.includes(mark)) this.#left += Math.max(0, count) * ('%|'.includes(mark) ? 2 : 1);
    else if (/[a-z]/i.test(mark)) words.push(...line.split(/\s+/));
    else words[Math.min(words.length, MOST_WORDS)] = word;
    return true;
  }
}
