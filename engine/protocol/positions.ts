import type { Stripped } from './module.ts';

export interface Position {
  readonly line: number;
  readonly column: number;
}

/** In a flat table of rows `width` long, sorted by their first cell: the index of the last row at or before `key`. */
export function rowAt(table: readonly number[], width: number, key: number): number {
  let low = 0;
  let high = table.length / width - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (table[middle * width] <= key) low = middle;
    else high = middle - 1;
  }
  return low * width;
}

/** The offset at which each line begins, by JavaScript's idea of a line. */
export function lineStarts(text: string): number[] {
  const starts = [0];
  for (const end of text.matchAll(/\r\n?|[\n\u2028\u2029]/g)) starts.push(end.index + end[0].length);
  return starts;
}

/** Turns offsets in a unit's JavaScript into lines and columns of the file as the user wrote it. */
export class Positions {
  readonly javascript: string;
  readonly #origins: readonly number[] | undefined;
  #starts: number[] | undefined;

  constructor(text: string, stripped?: Stripped) {
    this.javascript = stripped?.text ?? text;
    this.#origins = stripped?.origins;
  }

  at(offset: number): Position {
    const origins = this.#origins;
    if (origins !== undefined && origins.length > 0) {
      const row = rowAt(origins, 3, offset);
      return { line: origins[row + 1], column: origins[row + 2] };
    }
    this.#starts ??= lineStarts(this.javascript);
    const line = rowAt(this.#starts, 1, offset);
    return { line: line + 1, column: offset - this.#starts[line] + 1 };
  }
}
