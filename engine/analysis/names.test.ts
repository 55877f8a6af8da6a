import { expect, test } from 'vitest';
import { start } from '../../test/scripted-runs.ts';
import { BUFFER, cell, forkJoin } from '../machine/scripted.ts';
import { Describer } from './describe.ts';

function sentences(sites, calls) {
  function* worker() {
    yield* calls;
  }
  const { steps } = start(forkJoin([worker]));
  const describer = new Describer(steps, {
    site: (id) => sites[id] && { file: '/a.js', line: id, column: 1, ...sites[id] },
  });
  return steps.filter((step) => step.access).map((step) => describer.step(step));
}

const load = (index, site) => ({ kind: 'load', ...cell(index), atomic: false, site });
const INDEXED = { text: 'cells[i]', subject: 'cells' };

test('memory goes by its view and index, or by the constant that the source gives it', () => {
  const sites = { 1: INDEXED, 2: { text: 'Atomics.load', subject: 'cells', index: 'READY' } };
  expect(sentences(sites, [load(1, 1), load(2, 1), load(2, 2)])).toEqual([
    'reads 0 from cells[1]',
    'reads 0 from cells[READY]',
    'reads 0 from cells[READY]',
  ]);
});

test('no index is made up for a view that may begin inside its buffer', () => {
  const sites = { 1: { text: 'header[i]', subject: 'header' }, 2: INDEXED };
  expect(sentences(sites, [load(0, 1), load(3, 2)])).toEqual([
    'reads 0 from header[0]',
    'reads 0 from cells (bytes 12 to 15)',
  ]);
});

test('a watch gives its name, and counts from its own start', () => {
  const watch = { kind: 'hint', hint: { type: 'watch', name: 'balances', buffer: BUFFER, offset: 8, length: 8 } };
  expect(sentences({ 1: INDEXED }, [watch, load(3, 1), load(4, 1)])).toEqual([
    'reads 0 from balances[1]',
    'reads 0 from cells[4]',
  ]);
});
