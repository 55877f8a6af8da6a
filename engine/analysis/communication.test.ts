import { expect, test } from 'vitest';
import { increment, NO_SITES, scriptsOf, start } from '../../test/scripted-runs.ts';
import { BUFFER, cell, forkJoin } from '../machine/scripted.ts';
import { perturb } from '../schedule/perturb.ts';
import { communicationSet, nondeterminism, nondeterminismAlong, pairsOf } from './communication.ts';
import { compareRuns } from './compare.ts';
import { reorderingsOf, windowOf } from './windows.ts';

test('a wide read pairs with each narrow write that it covers, and can be moved before each', () => {
  function* halves() {
    yield { kind: 'store', buffer: BUFFER, offset: 0, type: 'u16', atomic: false, value: 0x1111, site: 1 };
    yield { kind: 'store', buffer: BUFFER, offset: 2, type: 'u16', atomic: false, value: 0x2222, site: 2 };
  }
  function* whole() {
    yield { kind: 'load', ...cell(0), atomic: false, site: 3 };
  }
  const { steps } = start(forkJoin([halves, whole]));
  expect([...communicationSet(steps).keys()]).toEqual(['main.0@1#1>main.1@3#1', 'main.0@2#1>main.1@3#1']);
  const read = steps.find((step) => step.request.kind === 'load');
  expect(windowOf(steps, read.index).reorderings.map(({ value }) => value)).toEqual([0x1111, 0]);
  expect(windowOf(steps, 0)).toBeUndefined();
});

test('a read can be moved after a later write, unless that write depends on it', () => {
  const mirrorsOf = (second) => {
    const { steps } = start(forkJoin([increment, second]));
    const read = steps.find((step) => step.request.kind === 'load');
    return windowOf(steps, read.index).reorderings.map(({ value }) => value);
  };
  expect(mirrorsOf(increment)).toEqual([]);
  expect(
    mirrorsOf(function* () {
      yield { kind: 'store', ...cell(0), atomic: false, value: 7 };
    }),
  ).toEqual([7]);
});

test('orders of independent steps have an ND of 0', () => {
  const twice = (at) =>
    function* () {
      yield* increment(at);
      yield* increment(at);
    };
  const scripts = forkJoin([twice(0), twice(1)]);
  const [a, b] = [1, 2].map((seed) => ({ steps: start(scripts, seed).steps, sites: NO_SITES }));
  expect(compareRuns(a, b)).toMatchObject({ nd: 0, partAt: expect.any(Number), a: { pairs: 2, differing: 0 } });
  expect(compareRuns(a, a).partAt).toBeNull();
});

test('ND is the share of pairs that differ, and ND along the run adds up to it', () => {
  const setOf = (...names) => new Map(names.map((name, to) => [name, { from: 0, to, via: 'memory' }]));
  const [a, b] = [setOf('p', 'q', 'r', 's'), setOf('p', 'q', 'r', 't')];
  expect(nondeterminism(a, b)).toBe(0.25);
  expect(nondeterminism(a, setOf('u'))).toBe(1);
  expect(nondeterminism(setOf(), setOf())).toBe(0);
  expect(nondeterminismAlong(a, b, 2)).toMatchObject([
    { nd: 0, cumulative: 0 },
    { nd: 0.5, cumulative: 0.25 },
  ]);
});

test('messages are pairs, and those of two senders can be swapped', () => {
  const { machine, steps } = start(scriptsOf([[['post', 0, 1]], [['post', 0, 1]]]));
  const senders = (run) => pairsOf(run).map(({ from, via }) => `${via} ${run[from].thread}`);
  expect(senders(steps)).toEqual(['message main.0', 'message main.1']);
  perturb(machine, steps, reorderingsOf(steps)[0]);
  expect(senders(machine.trace())).toEqual(['message main.1', 'message main.0']);
});
