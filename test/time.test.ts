// Time that is not exact: the bugs that it causes with their margins, and the orders that Node keeps whatever happens.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { describeProgram } from '../engine/hosts/program.ts';
import { decodePackage } from '../engine/replay/package-reader.ts';
import { encodePackage } from '../engine/replay/package-writer.ts';
import { openRun } from '../engine/replay/record.ts';
import { search } from '../engine/search/search.ts';
import { folderWith } from './heddle.ts';

const PRELUDE = `import assert from 'node:assert'; import fs from 'node:fs'; import crypto from 'node:crypto';
  import { setTimeout as sleep } from 'node:timers/promises'; import { Worker, isMainThread } from 'node:worker_threads';
  const order = []; const note = (name) => () => order.push(name);
  const finallyIs = (text) => process.on('exit', () => assert.equal(order.join(''), text));\n`;

function explore(source, options = {}) {
  const file = join(folderWith({ 'main.mjs': PRELUDE + source }), 'main.mjs');
  return search({ program: describeProgram({ file }), simulations: 2000, jobs: 1, ...options });
}

const BUGS = [
  [
    'timers swap',
    1,
    '1 ms passes just before',
    `setTimeout(note('b'), 11); setTimeout(note('a'), 10); finallyIs('ab');`,
  ],
  ['distant timers swap', 30, '30 ms pass', `setTimeout(note('b'), 540); setTimeout(note('a'), 510); finallyIs('ab');`],
  [
    'a timer falls behind one that is set later',
    3,
    '3 ms pass',
    `setTimeout(() => setTimeout(note('b'), 402), 200); setTimeout(note('a'), 600); finallyIs('ab');`,
  ],
  [
    'an interval drifts',
    1,
    '1 ms passes',
    `const t = setInterval(note('x'), 200); setTimeout(() => clearInterval(t), 601); finallyIs('xxx');`,
  ],
  ['the clock ticks within a task', 1, 'reads the clock', 'const now = () => Date.now(); assert.equal(now(), now());'],
  ['a lease runs out', 30, 'reads the clock', 'const end = Date.now() + 30; assert.ok(Date.now() < end);'],
  ['a timer is early', 1, 'early', 'const t = Date.now(); await sleep(500); assert.ok(Date.now() - t >= 500);'],
  [
    'a second rolls over',
    0,
    'another place in its second',
    'const second = () => Math.floor(Date.now() / 1000), first = second(); await sleep(200); assert.equal(second(), first);',
  ],
  [
    'a time in seconds is behind',
    0,
    'another place',
    'const t = Date.now(); assert.ok(Math.floor(t / 1000) * 1000 >= t);',
  ],
  [
    'a file looks older than it is',
    1,
    'time stamp',
    `const t = Date.now(); fs.writeFileSync('f', ''); assert.ok(fs.statSync('f').mtimeMs >= t);`,
  ],
  [
    'a late loop runs a whole list',
    5,
    '',
    `setTimeout(note('a'), 200); setTimeout(note('b'), 205); setTimeout(() => setTimeout(note('c'), 200), 5); finallyIs('abc');`,
  ],
];

test.each(BUGS)('%s: a bug with a margin of %i ms', async (_, margin, words, source) => {
  const [bug] = (await explore(source)).bugs;
  expect(bug.report.margin).toBeLessThanOrEqual(margin);
  if (words !== '')
    expect([bug.report.margin, bug.story.deciding?.text]).toEqual([margin, expect.stringContaining(words)]);
  const pkg = decodePackage(encodePackage(bug.pkg));
  for (const run of pkg.runs) openRun(pkg, run).engine.close();
  expect((await explore(source, { strategy: 'exhaustive' })).report.verdict).toBe('bug');
});

test.each([
  ['timers of one delay keep their order', `for (const name of 'abc') setTimeout(note(name), 10); finallyIs('abc');`],
  [
    'a shorter timer that is set first is first',
    `setTimeout(note('a'), 10); setTimeout(note('b'), 11); finallyIs('ab');`,
  ],
  [
    'an interval counts from the start of its callback',
    `const t = setInterval(() => { if (order.push('x') === 1) setTimeout(note('a'), 12); else clearInterval(t); }, 10); finallyIs('xxa');`,
  ],
  [
    'no clock goes back',
    'const a = Date.now(); await sleep(1); const b = Date.now(); assert.ok(a <= b && b <= Date.now());',
  ],
  ['a timer is at most 1 ms early', 'const t = Date.now(); await sleep(20); assert.ok(Date.now() - t >= 19);'],
  ['scrypt takes time', `const t = Date.now(); crypto.scryptSync('a', 'b', 8); assert.ok(Date.now() > t);`],
  [
    'compressing takes time by its effort',
    `const zlib = await import('node:zlib'), noise = (outputLength) => crypto.createHash('shake128', { outputLength }).digest();
    for (const work of [() => zlib.brotliCompressSync(noise(1e4)), () => zlib.gzipSync(noise(14e4), { chunkSize: 2e5 })]) {
      const t = Date.now(); work(); assert.ok(Date.now() > t);
    }`,
  ],
  ['so does a long loop', 'const t = Date.now(); for (let i = 0; i < 5e6; i++); assert.ok(Date.now() > t);'],
  [
    'so does a hash in the background',
    `setTimeout(note('a'), 1); crypto.pbkdf2('a', 'b', 3e4, 8, 'sha256', () => assert.ok(performance.now() >= 2));`,
  ],
  [
    'workers compute side by side',
    `if (isMainThread) { const t = setTimeout(assert.fail, 250); let left = 2;
      for (const _ of 'ab') new Worker(new URL(import.meta.url)).on('exit', () => --left || clearTimeout(t));
    } else for (let i = 0; i < 4e7; i++);`,
  ],
  ['the two clocks agree', 'assert.ok(Math.abs(performance.timeOrigin + performance.now() - Date.now()) < 150);'],
])('%s: proved', async (_, source) => {
  const { report } = await explore(source, { strategy: 'exhaustive' });
  expect([report.verdict, report.bugs]).toEqual(['verified', []]);
});

test('a program that could not tell is offered no skew', async () => {
  const { report } = await explore('await sleep(10); await sleep(20);', { strategy: 'exhaustive' });
  expect([report.simulations, report.scope.includes('late')]).toEqual([1, false]);
});

test('an order alone has no margin, a sleep of its own is a timing assumption, and small margins come first', async () => {
  const { report } = await explore(
    `let read = 0;
    fs.stat('.', () => read++);
    fs.stat('..', () => assert.ok(read, 'order'));
    await sleep(40);
    assert.ok(read, 'slept');`,
    { keepGoing: true, simulations: 200 },
  );
  expect(report.bugs.map(({ margin, timingAssumption }) => [margin, timingAssumption])).toEqual([
    [0, false],
    [40, true],
  ]);
});

test('a proof covers the same skews however many jobs share it', async () => {
  const source = `for (const ms of [30, 20, 10, 25, 5]) setTimeout(note(ms), ms); process.on('exit', () => console.log(order.join()));`;
  const [one, two] = [1, 2].map((jobs) => explore(source, { strategy: 'exhaustive', jobs, simulations: 50_000 }));
  const summary = ({ report }) => [
    report.verdict,
    report.simulations,
    report.outcomes.map(({ stdout }) => stdout).sort(),
  ];
  expect(summary(await two)).toEqual(summary(await one));
  expect((await one).report.verdict).toBe('verified');
});
