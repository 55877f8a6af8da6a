import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { parseList, parseSimpleLine } from './shell.ts';

const ENV = { ONE: '1', SPACED: 'a b' };
const parse = (line: string) => parseSimpleLine(line, (name) => ENV[name]);

test
  .skipIf(process.platform === 'win32')
  .each([
    `a "b c" 'd "e"' f\\ g`,
    `"$SPACED" x$ONE "\${ONE}2" '$ONE' "\\$ONE" "a\\nb" "$UNSET"`,
    `a#b a~b "" --x='1 2'`,
  ])('splits %s as sh does', (words) => {
  const printed = execFileSync('/bin/sh', ['-c', `printf '%s|' ${words}`], { env: ENV, encoding: 'utf8' });
  expect(`${parse(`run ${words}`)?.words.slice(1).join('|')}|`).toBe(printed);
});

test('reads assignments and redirections', () => {
  expect(parse('A=1 B="$SPACED" exec node x.js C=2 <in >>out 2>&1')).toEqual({
    assignments: { A: '1', B: 'a b' },
    words: ['node', 'x.js', 'C=2'],
    redirections: [
      { fd: 0, to: { path: 'in', mode: '<' } },
      { fd: 1, to: { path: 'out', mode: '>>' } },
      { fd: 2, to: 1 },
    ],
  });
});

test.each([
  'a | b',
  'a && b',
  'a; b',
  'a\nb',
  'a &',
  'a *.js',
  'a $SPACED',
  'a $(b)',
  'a "$(b)"',
  'a `b`',
  'a ~',
  'cd',
  'echo -n a',
  'a "b',
])('%j is no simple command', (line) => expect(parse(line)).toBeUndefined());

test('splits a list at its operators, and not within quotes', () => {
  expect(parseList(`a "&&" 2>&1 | b '|' && c\\; || d;\ne;`)).toEqual([
    { after: ';', commands: ['a "&&" 2>&1', `b '|'`] },
    { after: '&&', commands: ['c\\;'] },
    { after: '||', commands: ['d'] },
    { after: ';', commands: ['e'] },
  ]);
});

test.each(['', 'a &', 'a & b', 'a &&', 'a |', '; a', 'a;; b', 'a "b'])('%j is no list', (line) =>
  expect(parseList(line)).toBeUndefined(),
);
