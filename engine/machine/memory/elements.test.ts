import fc from 'fast-check';
import { expect, test } from 'vitest';
import { combine } from '../../protocol/arithmetic.ts';
import { fromScalar, toScalar, WIDTH } from '../../protocol/scalar.ts';
import { readBytes, readElement, writeBytes, writeElement } from './elements.ts';
import { emptyPages } from './pages.ts';

const NAMES = {
  i8: 'Int8',
  u8: 'Uint8',
  i16: 'Int16',
  u16: 'Uint16',
  i32: 'Int32',
  u32: 'Uint32',
  f32: 'Float32',
  f64: 'Float64',
  i64: 'BigInt64',
  u64: 'BigUint64',
};
const SIZE = 160;
const bits = fc.uint8Array({ minLength: 8, maxLength: 8 }).map((bytes) => new DataView(bytes.buffer));
const elementAt = (view, type, offset = 0) => view[`get${NAMES[type]}`](offset, true);

test('pages behave as a DataView does, for every type at every alignment', () => {
  const write = fc.tuple(
    fc.constantFrom(...Object.keys(NAMES)),
    fc.integer({ min: 120, max: 136 }),
    bits,
    fc.boolean(),
  );
  const property = fc.property(fc.array(write), (writes) => {
    const pages = emptyPages(SIZE, 1);
    const real = Buffer.alloc(SIZE);
    const view = new DataView(real.buffer);
    for (const [type, offset, source, asBytes] of writes) {
      const value = elementAt(source, type);
      view[`set${NAMES[type]}`](offset, Number.isNaN(value) ? Number('NaN') : value, true);
      if (asBytes) writeBytes(pages, offset, real.toString('latin1', offset, offset + WIDTH[type]));
      else writeElement(pages, offset, type, toScalar(value));
      for (const other of Object.keys(NAMES)) {
        expect(fromScalar(other, readElement(pages, offset, other))).toBe(elementAt(view, other, offset));
      }
    }
    expect(readBytes(pages, 0, SIZE)).toBe(real.toString('latin1'));
  });
  fc.assert(property, { seed: 3, numRuns: 300 });
});

test('updates give what Atomics gives', () => {
  const types = fc.constantFrom(...Object.keys(NAMES).filter((type) => type[0] !== 'f'));
  const operators = fc.constantFrom('add', 'sub', 'and', 'or', 'xor', 'exchange');
  const property = fc.property(types, operators, bits, bits, (type, operator, left, right) => {
    const [old, operand] = [elementAt(left, type), elementAt(right, type)];
    const real = globalThis[`${NAMES[type]}Array`].of(old);
    Atomics[operator](real, 0, operand);
    expect(combine(type, operator, toScalar(old), toScalar(operand))).toBe(toScalar(real[0]));
  });
  fc.assert(property, { seed: 4, numRuns: 2000 });
});
