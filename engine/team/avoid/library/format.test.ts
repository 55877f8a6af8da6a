import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { HeddleError } from '../../../protocol/error.ts';
import { Monitor } from '../monitor/monitor.ts';
import { describePattern } from '../signature/describe.ts';
import { decodeLibrary, EMPTY_LIBRARY, encodeLibrary, merge, signaturesOf } from './format.ts';

const FIXTURE = readFileSync(new URL('../../../../test/fixtures/bugs-v1.json', import.meta.url));
const TEXT = FIXTURE.toString();
const LIBRARY = decodeLibrary(FIXTURE, 'It');

const read = (text: string | Uint8Array) => decodeLibrary(Buffer.from(text), 'It');

function reversed(value: unknown, key?: string): unknown {
  if (Array.isArray(value)) {
    const items = value.map((item) => reversed(item));
    return key === 'programs' || key === 'signatures' ? items.reverse() : items;
  }
  if (value === null || typeof value !== 'object') return value;
  return Object.fromEntries(
    Object.entries(value)
      .map(([name, item]) => [name, reversed(item, name)])
      .reverse(),
  );
}

describe('a bug library', () => {
  test('of version 1 still opens, and is written back as it was', () => {
    const types = signaturesOf(LIBRARY).flatMap(({ patterns }) => patterns.map(({ type }) => type));
    expect(new Set(types)).toEqual(new Set(['overlap', 'locks', 'order']));
    expect(encodeLibrary(LIBRARY)).toBe(TEXT.replaceAll('\r\n', '\n'));
  });

  test.each([
    ['a byte order mark', `\uFEFF${TEXT}`],
    ['CRLF', TEXT.replaceAll('\n', '\r\n')],
    ['UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
    ['UTF-16 with no mark', Buffer.from(TEXT, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le').swap16()],
    ['everything in another order', JSON.stringify(reversed(JSON.parse(TEXT)))],
    ['each program twice', encodeLibrary({ programs: [...LIBRARY.programs, ...LIBRARY.programs] })],
  ])('opens with %s', (_, edited) => {
    expect(encodeLibrary(read(edited))).toBe(encodeLibrary(LIBRARY));
  });

  test('keeps a note when the same signature comes again', () => {
    const noted = read(TEXT.replace('"identity"', '"note": "seen twice", "identity"'));
    const { library, added } = merge(noted, LIBRARY);
    expect([added, signaturesOf(library)[0].note]).toEqual([[], 'seen twice']);
    expect(merge(EMPTY_LIBRARY, LIBRARY).added).toEqual(signaturesOf(LIBRARY));
  });

  test.each([
    ['', /not JSON/],
    [TEXT.slice(0, 400), /not JSON/],
    ['[]', /not a Heddle bug library/],
    ['null', /not a Heddle bug library/],
    ['PK\x03\x04', /replay package/],
    [TEXT.replace('"version": 1', '"version": 2'), /newer Heddle/],
    [TEXT.replace('"version": 1', '"version": "1"'), /version is unknown/],
    [TEXT.replace(/"line": \d+/, '"line": -1'), /value at programs\.0\.signatures\.0\./],
    [TEXT.replace('"identity"', '"notes": "", "identity"'), /unknown field "notes"/],
    [TEXT.replace('"entry": "', '"entry": "other-'), /programs\.0\.entry/],
  ])('is refused with the cause (%#)', (text, cause) => {
    expect(() => read(text)).toThrow(cause);
  });

  test('is either refused or usable, whatever is done to it', () => {
    const tokens = [...TEXT.matchAll(/"[^"]*"|\d+|null|true|false/g)];
    const bytesChanged = fc
      .array(fc.tuple(fc.nat(FIXTURE.length - 1), fc.nat(255)), { maxLength: 4 })
      .map((changes) => {
        const bytes = Buffer.from(FIXTURE);
        for (const [at, value] of changes) bytes[at] = value;
        return bytes;
      });
    const valueChanged = fc
      .tuple(fc.constantFrom(...tokens), fc.oneof(fc.json({ maxDepth: 2 }), fc.constantFrom('"__proto__"', '1e999')))
      .map(([token, value]) =>
        Buffer.from(TEXT.slice(0, token.index) + value + TEXT.slice(token.index + token[0].length)),
      );
    const results = { opened: 0, refused: 0 };
    const property = fc.property(fc.oneof(bytesChanged, valueChanged, fc.uint8Array()), (bytes) => {
      try {
        const library = read(bytes);
        const patterns = signaturesOf(library).flatMap((signature) => signature.patterns);
        expect(patterns.map(describePattern)).not.toContain(undefined);
        expect(new Monitor(patterns, 1).watches({ file: '', line: 0, column: 0 })).toBe(false);
        expect(read(encodeLibrary(library))).toEqual(library);
        results.opened++;
      } catch (error) {
        if (!(error instanceof HeddleError)) throw error;
        results.refused++;
      }
    });
    fc.assert(property, { seed: 8, numRuns: 2000 });
    expect(Math.min(results.opened, results.refused)).toBeGreaterThan(50);
  });
});
