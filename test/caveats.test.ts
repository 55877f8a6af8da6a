import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { describeProgram } from '../engine/hosts/program.ts';
import { against } from '../engine/search/against.ts';
import { search } from '../engine/search/search.ts';
import { folderWith, heddle } from './heddle.ts';

const HEAD = `const assert = require('node:assert'), fs = require('node:fs'), fsp = fs.promises;
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));\n`;

/** The source begins on line 3. */
function explore(source: string) {
  const cwd = folderWith({ 'main.cjs': HEAD + source });
  return search({ program: describeProgram({ file: join(cwd, 'main.cjs'), cwd }), simulations: 300, jobs: 1 });
}

describe('short writes', () => {
  test('a raw write is a caveat, with its line', () => {
    const cwd = folderWith({ 'main.cjs': `${HEAD}fs.writeSync(fs.openSync('out', 'w'), 'text');` });
    const { status, stdout } = heddle(['explore', 'main.cjs', '--jobs', '1'], { cwd });
    expect(stdout).toContain('Verified, provided that\n  - writes were never short (main.cjs:3)');
    expect(status).toBe(0);
  });

  test('calls that go on until all is written are none', async () => {
    const { report } = await explore(`fs.writeFileSync('a', 'text');
      fs.createWriteStream('b').end('text', async () => (await fsp.open('c', 'w')).createWriteStream().end('text'));`);
    expect(report).toMatchObject({ verdict: 'verified', caveats: [] });
  });
});

describe('slack', () => {
  test('a sleep in place of a wait names the work and the time', async () => {
    const { report } =
      await explore(`let key; require('node:crypto').pbkdf2('a', 'b', 10, 8, 'sha1', () => { key = 1; });
      sleep(500).then(() => assert.ok(key));`);
    expect(report).toMatchObject({ verdict: 'verified', outcomes: [{ count: report.simulations }] });
    expect(report.caveats).toMatchObject([{ code: 'slack', line: 3 }]);
    expect(report.caveats[0].message).toMatch(/pbkdf2 at main.cjs:3 takes under 500 ms, or else main.cjs:4 fails/);
  });

  test('a program that leans on nothing has no caveat', async () => {
    const { report } = await explore(`const db = { async get() { await sleep(5); return 1; } };
      (async () => { await Promise.all([fsp.stat('.'), sleep(500)]); await db.get(); assert.ok(await db.get()); })();`);
    expect(report).toMatchObject({ verdict: 'verified', caveats: [], notes: [] });
  });
});

describe('a main call that never finishes', () => {
  const waiting = (order: string, end = ''): string => `const bus = new (require('node:events'))();
    async function main() {
      ${order}
      await new Promise((resolve) => bus.once('ready', resolve));
    }
    main()${end};`;
  const ready = `fs.stat('.', () => bus.emit('ready'));`;

  test.each([
    ['in the first schedule', waiting(`${ready} await fsp.stat('.');`, '.catch(console.error)')],
    ['in a later one', waiting(`const first = fsp.stat('.'); ${ready} await first;`, '.then(() => process.exit(0))')],
  ])('is a deadlock if it hangs %s', (_, source) => {
    const cwd = folderWith({ 'main.cjs': HEAD + source });
    const { bugs } = heddle(['explore', 'main.cjs', '--json', '--jobs', '1'], { cwd }).json;
    expect(bugs).toMatchObject([{ kind: 'deadlock', line: 6, preemptions: 0 }]);
    expect(heddle(['replay', bugs[0].package, '--json'], { cwd })).toMatchObject({
      status: 1,
      json: { status: 'deadlock' },
    });
  });

  test.each([
    'const done = main(); done.catch(console.error);',
    'module.exports = main();',
    '(function () { main(); })();',
    'module ? main() : 0;',
  ])('is followed when it is written %s', async (call) => {
    const { report } = await explore(`async function main() { await new Promise(() => {}); } ${call}`);
    expect(report.caveats).toMatchObject([{ code: 'unfinished' }]);
  });

  test('is a caveat if it hangs in every schedule', async () => {
    expect((await explore(waiting(''))).report).toMatchObject({
      verdict: 'verified',
      caveats: [{ code: 'unfinished', line: 6 }],
    });
  });

  test.each([
    [
      'the loser of a race',
      `let go; const signal = async () => { await new Promise((r) => { go = r; }); };
      async function main() { fs.stat('.', () => go?.()); await fsp.stat('.'); await Promise.race([signal(), fsp.stat('.')]); } main();`,
    ],
    [
      'a cancelled debounce',
      `let timer; const settle = () => new Promise((r) => { timer = setTimeout(r, 5); });
      async function save() { await settle(); } save(); fs.stat('.', () => clearTimeout(timer));`,
    ],
    [
      'one of two consumers',
      `const takers = []; async function take() { await fsp.stat('.'); await new Promise((r) => takers.push(r)); }
      take(); take(); process.once('beforeExit', () => takers[0]());`,
    ],
    [
      'a consumer of an empty queue',
      `let wake; async function consume() { for (;;) await new Promise((r) => { wake = r; }); }
      consume(); fs.stat('.', () => wake());`,
    ],
  ])('%s is none', async (_, source) => {
    expect((await explore(source)).report.verdict).toBe('verified');
  });
});

describe('checking a fix', () => {
  const ASSERTION = `assert.equal(n, 2, 'lost');`;
  const BOTH = 'await Promise.all([add(), add()]);';
  const racy = (check: string): string => `let n = 0;
    async function add() {
      await fsp.stat('.');
      const seen = n;
      await fsp.stat('.');
      n = seen + 1;
    }
    async function main() {
      ${BOTH}
      ${check}
    }
    main();`;

  async function verdicts(source: string, edits: readonly (readonly [string, string])[]): Promise<string[]> {
    const [{ pkg }] = (await explore(source)).bugs;
    const found: string[] = [];
    for (const [before, after] of edits) {
      const folder = folderWith({ 'main.cjs': HEAD + source.replace(before, after) });
      const { verdict, summary } = await against(pkg, pkg.runs[0], { folder, simulations: 200 });
      found.push(verdict === 'unchecked' ? summary : verdict);
    }
    return found;
  }
  const saying = (...texts: string[]): unknown[] => texts.map((text) => expect.stringContaining(text));

  test('the assertion must run and pass', async () => {
    const found = await verdicts(racy(ASSERTION), [
      [BOTH, 'await add();\nawait add();'],
      [BOTH, 'await Promise.all([add(), sleep(500).then(add)]);'],
      [ASSERTION, ''],
      [ASSERTION, `if (n !== 2) return; ${ASSERTION}`],
      [ASSERTION, `try { ${ASSERTION} } catch {}`],
      [BOTH, `${BOTH} await new Promise(() => {});`],
    ]);
    expect(found).toEqual(saying('fixed', 'postponed', 'removed', 'passed over', 'hides', 'never runs'));
  });

  test('the assertion may become strict', async () => {
    const edit = [`${BOTH}\n      assert.equal`, 'await add();\nawait add();\nassert.strictEqual'] as const;
    expect(await verdicts(racy(ASSERTION), [edit])).toEqual(['fixed']);
  });

  test('so must the test before a throw', async () => {
    const check = `if (n !== 2) throw new Error('lost');`;
    const found = await verdicts(racy(check), [
      ['n = seen + 1', 'n++'],
      [check, `return; ${check}`],
      ['main();', 'main().catch(() => {});'],
    ]);
    expect(found).toEqual(saying('fixed', 'never runs', 'hides'));
  });

  test('both sides of the race must still run', async () => {
    const source = racy(`assert.equal(n, made);`)
      .replace('n = seen + 1;', 'n = seen + 1; made++;')
      .replace('n = 0', 'n = 0, made = 0');
    expect(await verdicts(source, [[BOTH, 'await add();']])).toEqual(saying('runs less often'));
  });
});
