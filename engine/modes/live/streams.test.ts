import fc from 'fast-check';
import { expect, test } from 'vitest';
import { StreamedInput } from './streams.ts';

test('input is read in the same pieces however it arrives', () => {
  const chunks = fc.array(fc.string({ unit: fc.constantFrom('a', 'b', '\n'), minLength: 1 }));
  const property = fc.property(chunks, fc.constantFrom(3, 65_536, 1 << 20), (arrivals, most) => {
    const pieces = (queue: string[]) => {
      const input = new StreamedInput(() => queue.shift() ?? '', false);
      const read: string[] = [];
      for (let offset = 0; read.at(-1) !== ''; offset += read[read.length - 1].length)
        read.push(input.read({ offset, most }));
      return read;
    };
    const whole = arrivals.join('');
    expect(pieces([...arrivals])).toEqual(pieces([whole]));
    expect(pieces([whole]).join('')).toBe(whole);
  });
  fc.assert(property, { seed: 2 });
});
