import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { communicationSet, nondeterminism } from '../analysis/communication.ts';
import { racesOf } from '../analysis/races.ts';
import { reorderingsOf, windowOf } from '../analysis/windows.ts';
import { Machine } from '../machine/machine.ts';
import { BUFFER, cell, forkJoin, scriptedWorld } from '../machine/scripted.ts';
import { mix } from '../protocol/hash.ts';
import { workerPorts } from '../protocol/names.ts';
import { DEFAULT_RULES } from '../protocol/program.ts';
import { CalmScheduler } from './calm.ts';
import { LenientScheduler, turnsOf } from './lenient.ts';
import { carryOut, explainObstacle, perturb, runNext } from './perturb.ts';
import { runToEnd } from './scheduler.ts';

const NO_SITES = { site: () => undefined };

function* locked(lock, body) {
  while ((yield { kind: 'compareExchange', ...cell(lock), expected: 0, value: 1, site: 90 }) !== 0) {
    yield { kind: 'wait', ...cell(lock), expected: 1, timeout: null, site: 91 };
  }
  yield* body();
  yield { kind: 'store', ...cell(lock), atomic: true, value: 0, site: 92 };
  yield { kind: 'notify', ...cell(lock), count: 1, quiet: true, site: 93 };
}

function* increment(at = 0, site = 1) {
  const seen = yield { kind: 'load', ...cell(at), atomic: false, site };
  yield { kind: 'store', ...cell(at), atomic: false, value: seen + 1, site: site + 100 };
}

function* perform([op, at, value], site, thread) {
  if (op === 'load') yield { kind: 'load', ...cell(at), atomic: value > 1, site };
  if (op === 'store') yield { kind: 'store', ...cell(at), atomic: false, value, site };
  if (op === 'add') yield { kind: 'update', ...cell(at), operator: 'add', value, quiet: false, site };
  if (op === 'swap') yield { kind: 'compareExchange', ...cell(at), expected: 0, value, site };
  if (op === 'half')
    yield { kind: 'store', buffer: BUFFER, offset: 4 * at + 2, type: 'u16', atomic: false, value, site };
  if (op === 'bytes') yield { kind: 'loadBytes', buffer: BUFFER, offset: at, length: 6, site };
  if (op === 'locked') yield* locked(8, () => increment(at, site));
  if (op === 'branch' && (yield { kind: 'load', ...cell(at), atomic: true, site }) > 0)
    yield* increment(1 - at, site + 20);
  if (op === 'post') {
    yield { kind: 'post', port: workerPorts(thread).inner, message: { data: '', ports: [] }, preview: thread, site };
  }
}

const operation = fc.tuple(
  fc.constantFrom('load', 'store', 'add', 'swap', 'half', 'bytes', 'locked', 'branch', 'post'),
  fc.nat(1),
  fc.integer({ min: 1, max: 3 }),
);
const programs = fc.array(fc.array(operation, { minLength: 1, maxLength: 4 }), { minLength: 2, maxLength: 3 });

function scriptsOf(program) {
  const scripts = forkJoin(
    program.map(
      (operations, worker) =>
        function* () {
          for (const [at, each] of operations.entries()) yield* perform(each, at + 1, `main.${worker}`);
        },
    ),
  );
  function* main() {
    const run = scripts.main();
    for (let next = run.next(); !next.done; ) {
      const call = next.value;
      next = run.next(yield call);
      if (call.kind === 'spawn') yield { kind: 'listen', port: workerPorts(call.thread).outer, on: true };
    }
  }
  return { ...scripts, main };
}

function start(scripts, seed) {
  const machine = new Machine(scriptedWorld(scripts), DEFAULT_RULES);
  const origin = machine.snapshot();
  const random = { pick: ({ moves, length }) => moves[(mix(seed, length) >>> 0) % moves.length].actor };
  runToEnd(machine, seed === undefined ? new CalmScheduler() : random);
  const steps = machine.trace();
  machine.restore(origin);
  return { machine, origin, steps };
}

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
