import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { increment, locked, NO_SITES, programs, scriptsOf, start } from '../../test/scripted-runs.ts';
import { communicationSet, nondeterminism } from '../analysis/communication.ts';
import { racesOf } from '../analysis/races.ts';
import { reorderingsOf, windowOf } from '../analysis/windows.ts';
import { cell, forkJoin } from '../machine/scripted.ts';
import { LenientScheduler, turnsOf } from './lenient.ts';
import { carryOut, explainObstacle, perturb, runNext } from './perturb.ts';
import { runToEnd } from './scheduler.ts';

describe('on random programs', () => {
  test('every reordering changes the communication set and gives its value, or is prevented', () => {
    const counts = { done: 0, prevented: 0 };
    const property = fc.property(programs, fc.nat(), (program, seed) => {
      const { machine, origin, steps } = start(scriptsOf(program), seed);
      const before = communicationSet(steps);
      for (const reordering of reorderingsOf(steps, 8)) {
        machine.restore(origin);
        const result = perturb(machine, steps, reordering);
        counts[result.status]++;
        if (result.status === 'prevented') {
          expect(explainObstacle(machine, steps, reordering, result.obstacle, NO_SITES).text).toMatch(/\w+.*\.$/);
          continue;
        }
        const after = machine.trace();
        expect(nondeterminism(before, communicationSet(after))).toBeGreaterThan(0);
        const read = after[reordering.read === reordering.later ? result.later : result.earlier];
        if (steps[reordering.read].access) expect(read.access.before ?? read.answer).toBe(reordering.value);
      }
    });
    fc.assert(property, { seed: 4, numRuns: 600 });
    expect(counts.done).toBeGreaterThan(1000);
    expect(counts.prevented).toBeLessThan(counts.done / 10);
  });

  test('the lenient scheduler follows an unchanged run exactly', () => {
    const property = fc.property(programs, fc.nat(), (program, seed) => {
      const { machine, steps } = start(scriptsOf(program), seed);
      const scheduler = new LenientScheduler(turnsOf(steps));
      runToEnd(machine, scheduler);
      expect(machine.trace().map((step) => step.actor)).toEqual(steps.map((step) => step.actor));
      expect(scheduler.improvised).toBe(0);
    });
    fc.assert(property, { seed: 5, numRuns: 300 });
  });
});

test('moving a read before the write that it saw loses an update', () => {
  const { machine, steps } = start(forkJoin([increment, increment]));
  const read = steps.findLast((step) => step.request.kind === 'load');
  const { reorderings, spans } = windowOf(steps, read.index);
  expect(spans.map((span) => span.thread)).toEqual(['main.0']);
  expect(reorderings).toMatchObject([{ later: read.index, source: -1, value: 0 }]);
  expect(perturb(machine, steps, reorderings[0]).status).toBe('done');
  expect(machine.read(cell(0))).toBe(1);
});

test('flipping a race makes the other write the last', () => {
  const writer = (value) =>
    function* () {
      yield { kind: 'store', ...cell(0), atomic: false, value, site: value };
    };
  const { machine, steps } = start(forkJoin([writer(1), writer(2)]));
  perturb(machine, steps, racesOf(steps)[0]);
  expect(machine.read(cell(0))).toBe(1);
});

test('a lock prevents a swap, and is named with its holder', () => {
  const worker = () => locked(8, increment);
  const { machine, steps } = start(forkJoin([worker, worker]));
  const read = steps.findLast((step) => step.request.kind === 'load');
  const { reorderings, beyond } = windowOf(steps, read.index);
  expect(reorderings).toEqual([]);
  const { obstacle } = carryOut(machine, steps, beyond[0]);
  expect(explainObstacle(machine, steps, beyond[0], obstacle, NO_SITES).text).toBe(
    'Prevented by synchronisation. While main.0 is held, main.1 waits for the lock main#0[8], held by main.0.',
  );
});

test('another thread can be run next, if it can move', () => {
  const { machine, origin, steps } = start(forkJoin([increment, increment]));
  const write = steps.find((step) => step.request.kind === 'store');
  expect(runNext(machine, steps, write.index, 'main')).toBe(false);
  machine.restore(origin);
  expect(runNext(machine, steps, write.index, 'main.1', true)).toBe(true);
  expect(machine.ending.status).toBe('ok');
  expect(machine.read(cell(0))).toBe(1);
});
