import { HeddleError } from '../../protocol/error.ts';
import { mixText } from '../../protocol/hash.ts';
import type { Bytes } from '../../protocol/scalar.ts';

const LONGEST_LINE_MB = 64;

/** The lines of a stream, each with its line ending, as many at a time as have arrived. */
export async function* linesOf(input: AsyncIterable<Buffer>): AsyncGenerator<Bytes[]> {
  let partial = '';
  for await (const chunk of input) {
    const text = chunk.toString('latin1');
    const end = text.lastIndexOf('\n') + 1;
    if (end > 0) {
      yield (partial + text.slice(0, end)).split(/(?<=\n)/);
      partial = '';
    }
    partial += text.slice(end);
    if (partial.length > LONGEST_LINE_MB * 2 ** 20) {
      throw new HeddleError('limit', `A line of input is longer than ${LONGEST_LINE_MB} MB`);
    }
  }
  if (partial !== '') yield [partial];
}

/** Lines with the same key go to the same group. The key is the first capture of `key`, or else its whole match. */
export function groupOf(line: Bytes, key: RegExp, groups: number): number {
  if (groups === 1) return 0;
  const match = key.exec(
    Buffer.from(line, 'latin1')
      .toString()
      .replace(/\r?\n$/, ''),
  );
  return (mixText(0, match?.[1] ?? match?.[0] ?? '') >>> 0) % groups;
}
