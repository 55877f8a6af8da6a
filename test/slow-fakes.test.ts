import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { latency } from '../engine/api/index.ts';
import { Explorer } from '../engine/explore/explorer.ts';
import type { Findings } from '../engine/explore/findings.ts';
import { Engine } from '../engine/hosts/engine.ts';
import { RealInputs } from '../engine/hosts/inputs.ts';
import { describeProgram } from '../engine/hosts/program.ts';
import { DEFAULT_RULES } from '../engine/protocol/program.ts';
import { fakesCaveats } from '../engine/search/caveats/fakes.ts';
import { FIXED, RACY } from './fake-programs.ts';
import { engineFor, folderWith, heddle, runCalmly } from './heddle.ts';

const NAMES = Object.keys(RACY);

/** Searches each program with slow fakes. They share one engine, since starting a host is most of the cost. */
function searchEach(programs: Record<string, string>): Findings[] {
  const cwd = folderWith({
    ...programs,
    'all.cjs': `require('./' + require('heddle').choose(${JSON.stringify(NAMES)}));`,
  });
  const engine = new Engine({ ...describeProgram({ file: 'all.cjs', cwd }), slowFakes: '' }, new RealInputs());
  onTestFinished(() => engine.close());
  const { choices } = runCalmly(engine).schedule();
  const at = choices.findIndex((actor) => actor.includes('choose'));
  return NAMES.map((_, index) => {
    const prefix = { seed: 0, choices: [...choices.slice(0, at), choices[at].replace(/\d+$/, String(index))] };
    const explorer = new Explorer(engine.world, engine, {
      rules: DEFAULT_RULES,
      strategy: 'auto',
      seed: 0,
      races: 'off',
      prefix,
    });
    const { findings } = explorer;
    while (!explorer.exhausted && findings.suspects.length === 0 && findings.simulations < 200) explorer.advance();
    return findings;
  });
}

test('with slow fakes every race is found', () => {
  const found = searchEach(RACY);
  expect(NAMES.filter((name, at) => !found[at].suspects[0]?.key.includes(name))).toEqual([]);
});

test('with slow fakes no fixed twin fails', () => {
  const ends = searchEach(FIXED).map(({ suspects, cut }) => ({ suspects: suspects.map(({ key }) => key), cut }));
  expect(ends).toEqual(NAMES.map(() => ({ suspects: [], cut: 0 })));
});

test('without them each race passes in an ordinary run, and has the caveat', () => {
  const cwd = folderWith(RACY);
  const codes = NAMES.map((name) => {
    const engine = engineFor(join(cwd, name));
    const { stdout } = runCalmly(engine);
    engine.close();
    return `${stdout.trim()} ${fakesCaveats(engine, DEFAULT_RULES, 0)[0]?.code}`;
  });
  expect(codes).toEqual(NAMES.map((name) => `${name} fakes`));
});

test('the flag takes a pattern, and is kept in the package', () => {
  const cwd = folderWith({ 'main.cjs': RACY['equal-delays.cjs'] });
  const explore = (...args: string[]) => heddle(['explore', '--json', '--jobs', '1', ...args], { cwd });
  const [bug] = explore('--slow-fakes', 'main.cjs').json.bugs;
  expect(heddle(['replay', bug.package, '--json'], { cwd }).json.status).toBe('failure');
  expect(explore('main.cjs', '--slow-fakes', 'nothing').json).toMatchObject({
    verdict: 'verified',
    caveats: [{ code: 'fakes', line: 7, message: expect.stringContaining('db.get') }],
    notes: ['--slow-fakes found no fake that matches nothing.'],
  });
  expect(explore('main.cjs', '--slow-fakes', '(').json.error.message).toContain('regular expression');
});

test('latency() finishes in any order, and on plain Node at once', async () => {
  const source = `import { latency } from 'heddle';
    await Promise.all(['a', 'b'].map((name) => latency().then(() => process.stdout.write(name))));`;
  const { json } = heddle(['explore', 'main.mjs', '--json', '--jobs', '1'], {
    cwd: folderWith({ 'main.mjs': source }),
  });
  expect(json).toMatchObject({ verdict: 'verified', outcomes: [{ stdout: 'ab' }, { stdout: 'ba' }], caveats: [] });
  expect(await Promise.race([latency(), Promise.resolve('later')])).toBeUndefined();
});
