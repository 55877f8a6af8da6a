// Generated programs of timers, clock readings and busy loops: plain Node, under load, gives only what the model can.
import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Rng } from '../engine/explore/rng.ts';
import { DEFAULT_RULES } from '../engine/protocol/program.ts';
import { engineFor, everyOutcome, folderWith, node } from './heddle.ts';

const SEEDS = Number(process.env.HEDDLE_SEEDS ?? 12);
const NODE_RUNS = 4;
const MOST_SKEWS = 3;

const PRELUDE = `const out = [];
const began = Date.now();
process.on('exit', () => console.log(out.join(' ')));
const spin = (ms) => { for (const end = Date.now() + ms; Date.now() < end; ); };
const count = (turns) => { let sum = 0; for (let i = 0; i < turns; i++) sum = (sum + i) | 0; return sum; };
`;

function generate(seed) {
  const rng = new Rng(seed);
  const delay = () => rng.oneOf([1, 2, 3, 3, 4, 6]);
  const timers = [
    (body) => `setTimeout(() => { ${body} }, ${delay()});`,
    (body) => `setTimeout(() => { ${body} }, ${delay()});`,
    (body) => `setImmediate(() => { ${body} });`,
    (body) =>
      `{ let n = 0; const t = setInterval(() => { if (++n < 2) return; clearInterval(t); ${body} }, ${delay()}); }`,
  ];
  const statements = [
    () => `out.push(Date.now() - began >= ${delay()} ? 'late' : 'soon');`,
    () => `out.push(Date.now() === Date.now() ? 'same' : 'ticked');`,
    () => `spin(${1 + rng.below(2)});`,
    () => 'count(1_500_000);',
  ];
  const nodes = [{ wrap: (body) => body, parts: [] }];
  const add = (part) => {
    const { parts } = nodes[rng.chance(0.5) ? 0 : rng.below(nodes.length)];
    parts.splice(rng.below(parts.length + 1), 0, part);
  };
  for (let count = 0; count < 4; count++) {
    const child = { wrap: rng.oneOf(timers), parts: [] };
    add(child);
    nodes.push(child);
  }
  for (let count = 0; count < 2; count++) add(rng.oneOf(statements)());
  const print = (part) =>
    typeof part === 'string'
      ? part
      : part.wrap(`out.push(${nodes.indexOf(part)}); ${part.parts.map(print).join('\n')}`);
  return PRELUDE + print(nodes[0]);
}

let load: ReturnType<typeof spawn>[] = [];
beforeAll(() => {
  const busy = 'for (const end = Date.now() + 120_000; Date.now() < end; );';
  load = [0, 1].map(() => spawn(process.execPath, ['-e', busy], { stdio: 'ignore' }));
});

const stopLoad = () => {
  for (const child of load) child.kill('SIGKILL');
};
afterAll(stopLoad);

/** A run that takes longer than the slack may have been held up by more, which a proof states that it leaves out. */
const TIMED = `const t = process.hrtime.bigint(); process.on('exit', () => console.error(Number(process.hrtime.bigint() - t) / 1e6));`;

test('Node under load gives only results that the model can give', () => {
  const programs = Array.from({ length: SEEDS }, (_, seed) => {
    const source = generate(seed + 1);
    const folder = folderWith({ 'main.cjs': source, 'timed.cjs': TIMED });
    const runs = Array.from({ length: NODE_RUNS }, () => node(['-r', './timed.cjs', 'main.cjs'], { cwd: folder }));
    const real = runs.filter(({ stderr }) => Number(stderr) < DEFAULT_RULES.slack).map(({ stdout }) => stdout.trim());
    return { source, file: join(folder, 'main.cjs'), real };
  });
  stopLoad();
  expect(programs.flatMap(({ real }) => real).length).toBeGreaterThan(SEEDS);
  for (const { source, file, real } of programs) {
    const engine = engineFor(file);
    expect(everyOutcome(engine, {}, MOST_SKEWS, real), source).toEqual(expect.arrayContaining(real));
    engine.close();
  }
}, 600_000);
