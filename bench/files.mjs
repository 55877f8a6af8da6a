// What the file layer costs: a branch of the search as files pile up, and a run that uses `fs` against one that does not.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CLI, figure, importSource, medianOf, printTable, timeNode } from './lib/measure.mjs';

const { FILE_MODEL, OPEN, Touches } = await importSource(
  'engine/resources/files/model/system.ts',
  'engine/resources/files/calls.ts',
  'engine/machine/touches.ts',
);

const emptyDisk = { entry: () => null, read: () => null, list: () => null };

function withFile(state, path) {
  const calls = [
    { op: 'open', path, flags: OPEN.create | OPEN.writeOnly, mode: 0o644, as: 'file' },
    { op: 'write', path, fd: 'file', bytes: 'text', position: null },
    { op: 'close', path, fd: 'file' },
  ];
  return calls.reduce((before, call) => FILE_MODEL.apply(before, call, new Touches(0, 'main')).state, state);
}

/** Microseconds to go back to a state and write one more file. */
function branchCost(files) {
  let state = FILE_MODEL.initial({ disk: emptyDisk, epoch: 0, tmpdir: '/tmp' });
  for (let i = 0; i < files; i++) state = withFile(state, `/tmp/${i}`);
  return medianOf(5, () => {
    const began = performance.now();
    for (let i = 0; i < 5000; i++) withFile(state, `/tmp/new${i}`);
    return (performance.now() - began) / 5;
  });
}

const costs = [10, 1000, 100_000].map((files) => [files, branchCost(files)]);
printTable(
  ['Files written so far', 'Restore, write a file, snapshot (µs)', 'Against 10 files'],
  costs.map(([files, cost]) => [figure(files), figure(cost), `${figure(cost / costs[0][1])}×`]),
);

const folder = mkdtempSync(join(tmpdir(), 'heddle-bench-'));

/** Each program draws a random number, so that every simulation has to run its code. */
function runsPerSecond(source) {
  const file = join(folder, 'main.cjs');
  writeFileSync(file, `Math.random(); ${source}`);
  const { json } = timeNode([CLI, 'explore', file, '--strategy', 'random', '--jobs', '1', '--time', '2', '--json']);
  return json.simulations / json.seconds;
}

const programs = ['', "require('fs')", "require('fs').readFileSync(__filename)", "require('node:test')('empty')"];
const rates = programs.map(runsPerSecond);
rmSync(folder, { recursive: true });
printTable(
  ['Program', 'Runs a second', 'Time against an empty one'],
  programs.map((source, i) => [
    source ? `\`${source}\`` : 'empty',
    figure(rates[i]),
    `${figure(rates[0] / rates[i])}×`,
  ]),
);
