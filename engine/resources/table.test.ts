import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EMPTY, entriesOf, get, put } from './table.ts';

test('every version of a table keeps the entries that a Map had then', () => {
  const change = fc.tuple(fc.nat(400), fc.option(fc.nat(), { nil: undefined }));
  fc.assert(
    fc.property(fc.array(change, { minLength: 300, maxLength: 600 }), (changes) => {
      const versions = [];
      const model = new Map();
      let table = EMPTY;
      for (const [index, [key, value]] of changes.entries()) {
        table = put(table, `k${key}`, value);
        if (value === undefined) model.delete(`k${key}`);
        else model.set(`k${key}`, value);
        if (index % 60 === 0) versions.push([table, new Map(model)]);
      }
      for (const [version, expected] of versions) {
        expect(new Map(entriesOf(version))).toEqual(expected);
        expect(changes.every(([key]) => get(version, `k${key}`) === expected.get(`k${key}`))).toBe(true);
      }
    }),
    { numRuns: 20, seed: 1 },
  );
});
