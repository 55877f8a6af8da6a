import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { describeProgram } from '../engine/hosts/program.ts';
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
