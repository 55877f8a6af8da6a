// Adds the toy resource as docs/architecture.md says to add any: one entry in each list, and no other change.

import { appendFileSync, cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Rng } from '../engine/explore/rng.ts';
import { Machine } from '../engine/machine/machine.ts';
import { forkJoin, scriptedWorld } from '../engine/machine/scripted.ts';
import { DEFAULT_RULES } from '../engine/protocol/program.ts';
import { DEFINITIONS } from '../engine/resources/definitions.ts';
import { MODELS } from '../engine/resources/models.ts';
import { WORDS } from '../engine/resources/words.ts';
import { classOf, everySchedule, outcomeOf } from './brute-force.ts';
import { explore } from './exhaustively.ts';
import { folderWith, heddle, node, ROOT } from './heddle.ts';
import * as toy from './toy-resource.ts';

describe('a build with the toy resource', () => {
  const copy = mkdtempSync(join(tmpdir(), 'heddle-toy-'));
  const withToy = (args, cwd) => node([join(copy, 'dist/cli.js'), ...args], { cwd });
  afterAll(() => rmSync(copy, { recursive: true, force: true }));

  beforeAll(() => {
    for (const part of ['engine', 'cli', 'server', 'electron', 'scripts', 'package.json', 'tsconfig.json']) {
      cpSync(join(ROOT, part), join(copy, part), { recursive: true });
    }
    cpSync(join(ROOT, 'test/toy-resource.ts'), join(copy, 'test/toy-resource.ts'));
    symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'), 'junction');
    const entries = {
      definitions: 'DEFINITIONS.add(toy.definition);',
      models: 'MODELS.add(toy.model);',
      words: 'WORDS.add(toy.words);',
      guests: "import * as core from '../guest/core/loop.ts'; GUEST_RESOURCES.push(toy.guest(core));",
    };
    for (const [list, entry] of Object.entries(entries)) {
      appendFileSync(
        join(copy, `engine/resources/${list}.ts`),
        `import * as toy from '../../test/toy-resource.ts'; ${entry}`,
      );
    }
    expect(node([join(copy, 'scripts/build.mjs'), '--engine'])).toMatchObject({ status: 0, stderr: '' });
  });

  const program = (run) => `
    import assert from 'node:assert';
    async function vote() {
      const votes = await board.get('votes');
      await board.set('votes', votes + 1);
    }
    const heard = [];
    board.watch(({ value }) => heard.push(value) === 2);
    ${run}
    assert.equal(board.getSync('votes'), 2);
    process.on('exit', () => console.log(heard.join()));`;

  test('finds a lost update, tells it in the toy’s words, and replays its package', () => {
    const folder = folderWith({ 'main.mjs': program('await Promise.all([vote(), vote()]);') });
    const [bug] = withToy(['explore', 'main.mjs', '--json'], folder).json.bugs;
    const elsewhere = folderWith({ 'a.heddle': readFileSync(join(folder, bug.package)) });
    expect(withToy(['replay', 'a.heddle', '--json'], elsewhere)).toMatchObject({
      status: 1,
      json: { status: 'failure' },
    });
    const story = withToy(['replay', 'a.heddle', '--show'], elsewhere).stdout.replace(/\s+/g, ' ');
    expect(story).toMatch(/vote #\d acts on a stale read: it gets votes, which is 0, but vote #\d sets votes to 1/);

    const { status, json } = heddle(['replay', 'a.heddle', '--json'], { cwd: elsewhere });
    expect([status, json.error.message]).toEqual([2, expect.stringContaining('"board", which is no resource')]);
  });

  test('proves the fixed program, whose events come in order', () => {
    const folder = folderWith({ 'main.mjs': program('await vote(); await vote();') });
    const { verdict, outcomes } = withToy(['explore', 'main.mjs', '--json'], folder).json;
    expect([verdict, outcomes.map(({ stdout }) => stdout)]).toEqual(['verified', ['1,2\n']]);
  });
});

function randomScripts(seed) {
  const rng = new Rng(seed);
  const randomCall = () =>
    rng.oneOf([
      { op: 'get', key: rng.oneOf(['a', 'b']) },
      { op: 'set', key: rng.oneOf(['a', 'b']), value: 1 + rng.below(2) },
      { op: 'set', key: 'a', value: 3 },
      { op: 'watch' },
    ]);
  const randomRequest = (site) =>
    rng.oneOf([
      { kind: 'call', resource: 'board', call: randomCall(), site },
      { kind: 'call', resource: 'board', call: randomCall(), site },
      { kind: 'submit', id: site, resource: 'board', call: randomCall(), label: '', site },
      { kind: 'next', immediates: rng.chance(0.7), site },
    ]);
  const bodies = [2 + rng.below(2), 1 + rng.below(2)].map((length) =>
    Array.from({ length }, (_, at) => randomRequest(at + 1)),
  );
  if (seed % 2 === 0) {
    bodies[0][0] = { kind: 'call', resource: 'board', call: { op: 'watch' }, site: 9 };
    bodies[0].push({ kind: 'next', immediates: true, site: 9 });
  }
  return forkJoin(
    bodies.map(
      (requests) =>
        function* () {
          for (const request of requests) yield request;
        },
    ),
  );
}

test('an exhaustive search of the toy resource equals brute force', () => {
  DEFINITIONS.add(toy.definition);
  MODELS.add(toy.model);
  WORDS.add(toy.words);
  let [compared, withEvents] = [0, 0];
  for (let seed = 0; seed < 60; seed++) {
    const world = scriptedWorld(randomScripts(seed));
    const machine = new Machine(world, DEFAULT_RULES);
    const [classes, outcomes] = [new Set(), new Set()];
    let hasEvents = false;
    const visit = () => {
      classes.add(classOf(machine.trace()));
      outcomes.add(outcomeOf(machine));
      hasEvents ||= machine.trace().some(({ event }) => event?.type === 'resource');
    };
    if (!everySchedule(machine, visit, 600, true)) continue;
    const found = [];
    const { gaps } = explore(world, DEFAULT_RULES, (run) => found.push([classOf(run.trace()), outcomeOf(run)]));
    expect(gaps).toEqual([]);
    expect(found.map(([key]) => key).sort(), `seed ${seed}`).toEqual([...classes].sort());
    expect(new Set(found.map(([, outcome]) => outcome)), `seed ${seed}`).toEqual(outcomes);
    compared++;
    withEvents += Number(hasEvents);
  }
  expect(compared).toBeGreaterThan(25);
  expect(withEvents).toBeGreaterThan(10);
});
