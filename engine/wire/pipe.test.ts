import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type Codec, Pipe } from './pipe.ts';

test('messages of any length come out of a pipe as they went in, however it wraps', () => {
  const memory = Pipe.allocate();
  const waiting = { wait: (ready: () => boolean) => expect(ready()).toBe(true), wakeOther: () => {} };
  const [writer, reader] = [0, 1].map(() => new Pipe<string>(memory, waiting));
  const texts = fc.tuple(fc.constantFrom('a', '😀', '\ud800'), fc.nat(6000)).map(([unit, count]) => unit.repeat(count));
  const property = fc.property(fc.array(texts, { maxLength: 3 }), (messages) => {
    for (const message of messages) writer.write(message);
    expect(messages.map(() => reader.read())).toEqual(messages);
    expect(reader.hasData()).toBe(false);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('numbers cross beside the text, also when they are split into pieces', () => {
  class Numbered implements Codec<[number[], string]> {
    readonly numbers = new Float64Array(10_001);
    count = 0;
    pack([numbers, text]: [number[], string]): string {
      this.numbers.set([numbers.length, ...numbers]);
      this.count = numbers.length + 1;
      return text;
    }
    unpack(text: string): [number[], string] {
      return [[...this.numbers.subarray(1, 1 + this.numbers[0])], text];
    }
  }
  const memory = Pipe.allocate();
  const waiting = { wait: (ready: () => boolean) => expect(ready()).toBe(true), wakeOther: () => {} };
  const [writer, reader] = [0, 1].map(() => new Pipe(memory, waiting, new Numbered()));
  const property = fc.property(fc.nat(10_000), fc.nat(20_000), (count, length) => {
    const message: [number[], string] = [Array.from({ length: count }, (_, at) => at / 3), '😀'.repeat(length)];
    writer.write(message);
    expect(JSON.stringify(reader.read())).toBe(JSON.stringify(message));
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});
