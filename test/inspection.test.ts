import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Inspector } from '../engine/hosts/inspector.ts';
import type { Inspection } from '../engine/protocol/inspection.ts';
import { tapeOf } from '../engine/protocol/tape.ts';
import { engineFor, folderWith, runCalmly } from './heddle.ts';

/** Runs a program, the first of `files`, and readies its main thread for inspection. */
function inspecting(files: Record<string, string>) {
  const file = join(folderWith(files), Object.keys(files)[0]);
  const engine = engineFor(file);
  const steps = runCalmly(engine).trace();
  const inspector = new Inspector(engine);
  onTestFinished(() => inspector.close());
  const tape = tapeOf(steps, 'main');
  const detail = inspector.detail(tape);
  const momentAt = (line: number) => {
    const stop = detail.lines.findLast(({ location }) => location.line === line && location.file === file);
    return { request: stop?.request ?? 0, line: stop?.ordinal };
  };
  const story = detail.accesses.map(
    ({ task, write, name, value }) => `${detail.tasks[task].name}#${task} ${write ? 'sets' : 'reads'} ${name} ${value}`,
  );
  return { file, inspector, tape, detail, momentAt, story };
}

const watched = ({ watches }: Inspection) =>
  watches.map((watch) => ('value' in watch ? watch.value.text : watch.error));

describe('async tasks', () => {
  test('awaited calls belong to their caller, so a double spend is two purchases', () => {
    const { story, detail } = inspecting({
      'main.mjs': `import { setTimeout as sleep } from 'node:timers/promises';
        const rows = new Map([['alice', 100]]), alone = new Map();
        const db = { async get(key) { await sleep(1); return rows.get(key) }, put: (key, value) => sleep(1).then(() => rows.set(key, value)) };
        const load = (key) => db.get(key);
        async function purchase(key) { const balance = await load(key); await db.put(key, balance - 80) }
        const first = purchase('alice'), second = purchase('alice');
        await first; await second; alone.set(1, alone.get(1));`,
    });
    expect(story).toEqual([
      "purchase#1 reads rows.get('alice') 100",
      "purchase#2 reads rows.get('alice') 100",
      "purchase#1 sets rows.get('alice') 20",
      "purchase#2 sets rows.get('alice') 20",
    ]);
    expect(new Set(detail.accesses.map(({ target }) => target)).size).toBe(1);
    expect(detail.tasks.slice(1)).toMatchObject(Array(2).fill({ parent: 0, location: { line: 6 } }));
  });

  test('a chain of callbacks is one task, also in a dependency, and each call has its own variables', () => {
    const { story } = inspecting({
      'main.cjs': `const bump = require('counter'), state = { total: 0 }; bump(state); bump(state);`,
      'node_modules/counter/index.js': `module.exports = (state) => { let seen;
        setTimeout(function load() { seen = state.total; setImmediate(() => process.nextTick(() => { state.total = seen + 1 })) }, 1) }`,
    });
    expect(story.filter((line) => line.includes('reads'))).toHaveLength(2);
    expect(story.map((line) => line.replace(/ \d+$/, '')).sort()).toEqual([
      'load#1 reads state.total',
      'load#1 sets state.total',
      'load#2 reads state.total',
      'load#2 sets state.total',
    ]);
  });

  test('a variable is the same thing in the module that imports it', () => {
    const { story } = inspecting({
      'main.mjs': `import { count, set } from './count.mjs';
        async function bump() { const seen = count; await 0; set(seen + 1) } await Promise.all([bump(), bump()]);`,
      'count.mjs': 'export let count = 0; export const set = (value) => { count = value }',
    });
    expect(story).toEqual([
      'bump#1 reads count 0',
      'bump#2 reads count 0',
      'bump#1 sets count 1',
      'bump#2 sets count 1',
    ]);
  });

  test('variables, sets, arrays and files', () => {
    const { story, detail } = inspecting({
      'main.mjs': `import fs from 'node:fs/promises';
        let count = 0; const seen = new Set(), list = [];
        async function writer() { await fs.writeFile('out.txt', 'hi'); count++; seen.add(7); list.push(1) }
        async function reader(done) { await done; return [await fs.readFile('out.txt'), count, seen.has(7), list.length] }
        await reader(writer());`,
    });
    expect(story).toEqual(
      expect.arrayContaining([
        "writer#1 sets out.txt 'hi'",
        'writer#1 sets count 1',
        'writer#1 sets seen.has(7) true',
        'writer#1 sets list.length 1',
        "top level#0 reads out.txt 'hi'",
        'top level#0 reads count 1',
        'top level#0 reads seen.has(7) true',
        'top level#0 reads list.length 1',
      ]),
    );
    for (const { name, task, moment } of detail.accesses) {
      if (name === 'out.txt') expect(detail.requestTasks[moment.request]).toBe(task);
    }
  });
});

describe('lines and frames', () => {
  const files = {
    'main.ts': `import { total, add } from './sum.ts'; void total;
      class Account { #secret: number = 7; list = [1]; get doubled(): number { return this.#secret * 2 }
        deposit(amount: number): void {
          for (const part of [amount, 1]) {
            add(part);
          }
        } }
      const account = new Account(), buffer = new SharedArrayBuffer(2), cells = new Int8Array(buffer);
      const { port1 } = new MessageChannel(); port1.postMessage(buffer); port1.close();
      cells[1] = 9;
      account.deposit(5);
      await new Promise((resolve) => setTimeout(resolve, 1));`,
    'sum.ts': 'export let total = 0;\nexport function add(n: number): void {\n  total += n;\n}',
  };

  test('line stops have their depth', () => {
    const { lines } = inspecting(files).detail;
    const from = lines.findIndex(({ location }) => location.line === 11);
    expect(lines.slice(from, from + 7).map(({ location, depth }) => `${location.line}@${depth}`)).toEqual(
      '11@0 4@1 5@1 3@2 5@1 3@2 12@0'.split(' '),
    );
  });

  test('frames show the variables of the source and no others', () => {
    const { inspector, tape, momentAt } = inspecting(files);
    const { frames } = inspector.inspect(tape, momentAt(5), []);
    expect(frames.map(({ name, location }) => `${name}:${location.line}`)).toEqual(['deposit:5', '(top level):11']);
    const scopes = frames[0].scopes.map(({ name, variables }) => [
      name,
      variables.map((v) => `${v.name}=${v.value.text}`),
    ]);
    const account = 'Account {#secret: 7, list: Array(1)}';
    expect(scopes[0]).toEqual(['Block', ['part=1']]);
    expect(scopes[1]).toEqual(['Local', [`this=${account}`, 'amount=5']]);
    expect(scopes.at(-1)).toEqual(['Module', expect.arrayContaining(['total=5', 'cells=Int8Array(2) [0, 9]'])]);
    expect(JSON.stringify(frames)).not.toContain('$hd');
  });

  test('watches may call the program, but change nothing', () => {
    const { inspector, tape, momentAt } = inspecting(files);
    const changing = ['amount++', 'this.list.push(2)', 'add(1)', 'console.log(1)'];
    const reading = ['this.doubled + total', 'this.list.length', '[...cells].join()', 'none', '1 +'];
    const results = watched(inspector.inspect(tape, momentAt(5), [...changing, ...reading], () => '\x03\x04'));
    expect(results).toEqual([
      ...changing.map(() => 'The expression has a side effect'),
      '19',
      '1',
      "'3,4'",
      'ReferenceError: none is not defined',
      expect.stringMatching(/^SyntaxError/),
    ]);
  });

  test('an idle thread has no frames, and watches see its top level', () => {
    const { inspector, tape } = inspecting(files);
    const inspection = inspector.inspect(tape, { request: tape.answers.length }, ['account.list']);
    expect(inspection.frames).toEqual([]);
    expect(watched(inspection)).toEqual(['[1]']);
  });

  test('a condition picks line stops', () => {
    const { inspector, tape, file, momentAt } = inspecting(files);
    const holds = (condition: string) => inspector.holds(tape, condition, { file, line: 5 });
    expect(holds('part === 1')).toEqual([momentAt(5).line]);
    expect(holds('this.doubled === 14 && cells[1] === 9')).toHaveLength(2);
    expect(holds('part > 9')).toEqual([]);
    expect(() => holds('add(1)')).toThrow(/side effect/);
    expect(() => holds('none')).toThrow(/none is not defined/);
  });

  test('of a long run, the first and the last lines are kept', () => {
    const { detail, inspector, tape, momentAt, file } = inspecting({
      'main.cjs': 'let sum = 0;\nfor (let i = 0; i < 300000; i++)\n  sum++;\nconsole.log(sum);',
    });
    expect(detail.truncated).toBe(true);
    expect(detail.lines.length).toBeLessThan(250_000);
    expect([detail.lines[0].ordinal, detail.lines.at(-1)?.ordinal]).toEqual([0, 300_002]);
    expect(watched(inspector.inspect(tape, momentAt(3), ['i']))).toEqual(['299999']);
    expect(inspector.holds(tape, 'i % 100000 === 7', { file, line: 3 })).toEqual([9, 100_009, 200_009]);
  });
});
