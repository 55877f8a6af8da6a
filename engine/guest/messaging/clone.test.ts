import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pack, unpack } from './clone.ts';

const values = fc.anything({
  withBigInt: true,
  withBoxedValues: true,
  withDate: true,
  withMap: true,
  withNullPrototype: true,
  withSet: true,
  withSparseArray: true,
  withTypedArray: true,
  stringUnit: 'binary',
});

test('a value arrives as Node clones it, and always as the same text', () => {
  const arrives = fc.property(values, (value) => {
    const twice = [value, { again: value }];
    const { message } = pack(twice, []);
    const copy = unpack(JSON.parse(JSON.stringify(message))).value;
    expect(copy).toStrictEqual(structuredClone(twice));
    expect(isDeepStrictEqual(pack(copy, []).message, message)).toBe(true);
    expect(copy[1].again).toBe(copy[0]);
  });
  fc.assert(arrives, { seed: 3, numRuns: 1000 });
});

test.each([
  [{ type: 'job', ids: [1, 2n], more: { a: {} } }, "{ type: 'job', ids: [1, 2n], more: { a: {} } }"],
  [[1, 2, 3, 4, 5], '[1, 2, 3, 4, …]'],
  [new RangeError('far'), 'RangeError: far'],
  [new Int8Array(2), 'Int8Array'],
  ['x'.repeat(99), `'${'x'.repeat(58)}…`],
])('previews %o', (value, preview) => expect(pack(value, []).preview).toBe(preview));
