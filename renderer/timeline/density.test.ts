import fc from 'fast-check';
import { expect, test } from 'vitest';
import { forEachStretch } from './density.ts';

test('a pixel is drawn if a step starts in it, as a write if one of those writes, and nowhere far from a step', () => {
  const lane = fc.uniqueArray(fc.tuple(fc.nat(3000), fc.boolean()), { selector: ([step]) => step, maxLength: 300 });
  fc.assert(
    fc.property(lane, fc.nat(1000), fc.integer({ min: 1, max: 30 }), (entries, from, perPixel) => {
      entries.sort(([a], [b]) => a - b);
      const width = 64;
      const writes = [0];
      for (const [, wrote] of entries) writes.push((writes.at(-1) as number) + Number(wrote));
      const steps = { steps: Int32Array.from(entries, ([step]) => step), writes: Int32Array.from(writes) };

      const drawn = new Array(width).fill(undefined);
      forEachStretch(steps, { from, to: from + width * perPixel, width }, (left, right, writing) =>
        drawn.fill(writing, left, right),
      );
      const expected = drawn.map((_, pixel) => {
        const inside = entries.filter(([step]) => Math.floor((step - from) / perPixel) === pixel);
        return inside.length === 0 ? undefined : inside.some(([, wrote]) => wrote);
      });
      expect(drawn).toEqual(expected);
    }),
    { seed: 4 },
  );
});
