import { expect, test } from 'vitest';
import { increment, locked, NO_SITES, start } from '../../test/scripted-runs.ts';
import { BUFFER, cell, forkJoin } from '../machine/scripted.ts';
import { bugOf, identityOf, preemptionsOf } from './bug.ts';
import { Describer } from './describe.ts';
import { waitGraph } from './waits.ts';

function stuckRun(workers) {
  for (let seed = 0; seed < 200; seed++) {
    const run = start(forkJoin(workers), seed);
    if (run.ending.status !== 'ok')
      return { ...run, ...waitGraph(new Describer(run.steps, NO_SITES), run.ending.blocked) };
  }
  throw new Error('no run got stuck');
}

test('locks that are built on compare-and-swap are found, with their holders and the cycle', () => {
  const both = (first, second) => () => locked(first, () => locked(second, increment));
  const { waits, cycle, steps, ending } = stuckRun([both(1, 2), both(2, 1)]);
  expect(cycle).toEqual(['main.0', 'main.1']);
  expect(waits.map(({ text }) => text)).toEqual([
    'is idle, waiting for main.0 and main.1',
    'waits for the lock main#0[2], held by main.1',
    'waits for the lock main#0[1], held by main.0',
  ]);
  expect(new Describer(steps, NO_SITES).sentence(steps[waits[1].holders[0].step])).toBe(
    'main.1 takes the lock main#0[2]',
  );
  expect(bugOf(ending, steps, NO_SITES).kind).toBe('deadlock');
  expect(preemptionsOf(steps, ending).length).toBeGreaterThan(0);
});

test('an object of the library goes by its name', () => {
  const hint = (action) => ({
    kind: 'hint',
    hint: { type: 'sync', action, object: 'Mutex', name: 'books', buffer: BUFFER, offset: 0 },
  });
  function* keeper() {
    yield hint('acquiring');
    if ((yield { kind: 'update', ...cell(0), operator: 'add', value: 1, quiet: false }) > 0) {
      yield { kind: 'wait', ...cell(0), expected: 2, timeout: null };
    }
    yield hint('acquired');
  }
  expect(stuckRun([keeper, keeper]).waits[1].text).toMatch(
    /^waits for Mutex "books", which main\.\d held when it exited$/,
  );
});

test('a notify that comes before the sleep is named', () => {
  function* sleeper() {
    yield { kind: 'wait', ...cell(0), expected: 0, timeout: null };
  }
  function* ringer() {
    yield { kind: 'notify', ...cell(0), count: null, quiet: true };
  }
  const { waits, steps, cycle } = stuckRun([sleeper, ringer]);
  expect(steps[waits[1].missed].request.kind).toBe('notify');
  expect([waits[1].isLock, cycle]).toEqual([false, []]);
});

test('failures differ by their line and their words, not by their values', () => {
  const identity = (message, line = 1) =>
    identityOf(
      { status: 'failure', code: 1, site: 0, failure: { message, location: { file: '/a.js', line, column: 1 } } },
      NO_SITES,
    );
  expect(identity("Error: job 'a' ran 2 times")).toBe(identity("Error: job 'b' ran 13 times"));
  expect(identity('Error: job ran twice')).not.toBe(identity('Error: job never ran'));
  expect(identity('Error: lost', 1)).not.toBe(identity('Error: lost', 2));
  expect(identityOf({ status: 'limit' }, NO_SITES)).toBeUndefined();
});
