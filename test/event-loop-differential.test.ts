// Generated mixes of promises, ticks, immediates, timers and I/O, on plain Node and in every schedule of the model.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { engineFor, everyOutcome, folderWith, node } from './heddle.ts';

const JOBS = {
  tick: (body) => `process.nextTick(() => { ${body} });`,
  promise: (body) => `Promise.resolve().then(() => { ${body} });`,
  nested: (body) => `Promise.resolve().then(() => Promise.resolve()).then(() => { ${body} });`,
  microtask: (body) => `queueMicrotask(() => { ${body} });`,
  await: (body) => `(async () => { await null; await null; ${body} })();`,
};

const TASKS = {
  immediate: (body) => `setImmediate(() => { task++; ${body} });`,
  promisedImmediate: (body) => `timers.setImmediate().then(() => { task++; ${body} });`,
  timer: (body) => `set(setTimeout(() => { task++; ${body} }, 0));`,
  interval: (body) => `{ const t = set(setInterval(() => { task++; clearInterval(t); ${body} }, 1)); }`,
  cancelled: (body) =>
    `{ const t = set(setTimeout(() => out.push('timer'), 1)); setImmediate(() => { task++; clearTimeout(t); ${body} }); }`,
  io: (body) => `fs.stat(__filename, () => { task++; ${body} });`,
  promisedIo: (body) => `fs.promises.access(__filename).then(() => { task++; ${body} });`,
  work: (body) => `require('crypto').randomBytes(1, () => { task++; ${body} });`,
};

// These tests are of exact time, while real Node may see a millisecond pass between two timers of one task. So such
// timers are given one start. time-differential.test.ts covers lateness.
const PRELUDE = `const fs = require('fs'), timers = require('timers/promises'), out = [], starts = new Map();
let task = 0;
function set(timer) {
  if (!starts.has(task)) starts.set(task, timer._idleStart);
  timer._idleStart = starts.get(task);
  return timer;
}
process.on('exit', () => console.log(out.join(' ')));
`;

function generate(seed, taskKinds, taskCount) {
  let state = Math.imul(seed, 0x9e3779b1);
  const below = (count) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * count);
  };
  const kinds = [
    ...Array.from({ length: taskCount }, () => TASKS[taskKinds[below(taskKinds.length)]]),
    ...Array.from({ length: 8 }, () => Object.values(JOBS)[below(5)]),
  ];
  const nodes = [{ wrap: (body) => body, children: [] }];
  while (kinds.length > 0) {
    const child = { wrap: kinds.splice(below(kinds.length), 1)[0], children: [] };
    nodes[below(3) === 0 ? 0 : below(nodes.length)].children.push(child);
    nodes.push(child);
  }
  const print = (each) => each.wrap(`out.push(${nodes.indexOf(each)}); ${each.children.map(print).join('\n')}`);
  return PRELUDE + print(nodes[0]);
}

function compare(source, runs) {
  const file = join(folderWith({ 'main.cjs': source }), 'main.cjs');
  const real = Array.from({ length: runs }, () => node([file]).stdout.trim());
  return { real, modelled: everyOutcome(engineFor(file)) };
}

const seeds = (count) => Array.from({ length: count }, (_, index) => index + 1);

test.each(seeds(10))('where one order is legal, Node and the model give just that (seed %i)', (seed) => {
  const source = generate(seed, seed % 2 ? ['immediate', 'promisedImmediate'] : ['timer', 'interval'], 6);
  const { real, modelled } = compare(source, 1);
  expect(modelled, source).toEqual(real);
});

test.each(seeds(Number(process.env.HEDDLE_SEEDS ?? 20)))(
  'Node gives only what the model can give (seed %i)',
  (seed) => {
    const source = generate(seed, Object.keys(TASKS), 5);
    const { real, modelled } = compare(source, 3);
    expect(modelled, source).toEqual(expect.arrayContaining(real));
    expect(new Set(modelled.map((outcome) => outcome.match(/\d+/g).length))).toEqual(new Set([14]));
  },
);
