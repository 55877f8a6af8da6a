import type { Disk } from '../protocol/disk.ts';
import type { Location } from '../protocol/source.ts';

const LONGEST_LINE = 200;

/** Reads trimmed lines from a program's files, each of which is decoded once. */
export function sourceLines(disk: Pick<Disk, 'read'>): (location: Location) => string | undefined {
  const files = new Map<string, readonly string[]>();
  const split = (file: string): string[] =>
    Buffer.from(disk.read(file) ?? '', 'latin1')
      .toString()
      .split(/\r\n|[\n\r\u2028\u2029]/);
  return ({ file, line, column }) => {
    const lines = files.get(file) ?? split(file);
    files.set(file, lines);
    const text = lines[line - 1] ?? '';
    // In minified code only the part at the column is of use.
    const part = text.length > LONGEST_LINE ? text.slice(column - 1, column - 1 + LONGEST_LINE) : text;
    return part.trim() || undefined;
  };
}
