import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Pipe } from './pipe.ts';
import { StreamedInput } from './streams.ts';

test('messages of any length come out of a pipe as they went in, however it wraps', () => {
  const memory = Pipe.allocate();
  const waiting = { await: (ready: () => boolean) => expect(ready()).toBe(true), wakeOther: () => {} };
  const [writer, reader] = [0, 1].map(() => new Pipe<string>(memory, waiting));
  const texts = fc.tuple(fc.constantFrom('a', '😀', '\ud800'), fc.nat(6000)).map(([unit, count]) => unit.repeat(count));
  const property = fc.property(fc.array(texts, { maxLength: 3 }), (messages) => {
    for (const message of messages) writer.write(message);
    expect(messages.map(() => reader.read())).toEqual(messages);
    expect(reader.hasData()).toBe(false);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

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
