import { expect, test } from 'vitest';
import { increment, locked, start } from '../../../test/scripted-runs.ts';
import { cell, forkJoin } from '../../machine/scripted.ts';
import { minimise } from './minimise.ts';

const load = (at, site) => ({ kind: 'load', ...cell(at), atomic: true, site });
const store = (at, value, site) => ({ kind: 'store', ...cell(at), atomic: true, value, site });
const FAIL = { kind: 'exit', code: 1 };

/** The main thread's check that cell `at` holds `expected`. */
const check = (at, expected) =>
  function* () {
    if ((yield load(at, 50)) !== expected) yield FAIL;
  };

/** Minimises the first `count` random schedules that have a bug. */
function minimised(scripts, count) {
  const results = [];
  for (let seed = 0; results.length < count && seed < 20_000; seed++) {
    const { machine, ending, schedule } = start(scripts, seed);
    if (ending.status !== 'ok')
      results.push(minimise(machine, schedule, (trial) => trial.ending.status === ending.status));
  }
  expect(results).toHaveLength(count);
  for (const { passing } of results) expect(passing.ending.status).toBe('ok');
  return results;
}

const preemptionsIn = (results) => [...new Set(results.map(({ failing }) => failing.preemptions.length))];

const counter = (threads, rounds) => {
  function* worker() {
    for (let round = 0; round < rounds; round++) yield* increment();
  }
  return forkJoin(Array(threads).fill(worker), check(0, threads * rounds));
};

test('a lost update takes one preemption, and the passing run parts from it just there', () => {
  const results = minimised(counter(3, 4), 20);
  expect(preemptionsIn(results)).toEqual([1]);
  for (const { failing, passing } of results) {
    const parting = failing.steps.findIndex((step, index) => step.actor !== passing.steps[index].actor);
    expect(parting).toBe(failing.preemptions[0]);
  }
});

test('a bug that needs three preemptions keeps three', () => {
  function* motor() {
    for (const position of [1, 2, 3, 0]) yield store(0, position, 1);
  }
  function* monitor() {
    const samples = [yield load(0, 2), yield load(0, 3)];
    if (samples.join() === '1,3') yield store(1, 1, 4);
  }
  expect(preemptionsIn(minimised(forkJoin([motor, monitor], check(1, 0)), 10))).toEqual([3]);
});

test('a deadlock among locks takes one', () => {
  const both = (first, second) => () => locked(first, () => locked(second, increment));
  expect(preemptionsIn(minimised(forkJoin([both(1, 2), both(2, 1), both(1, 2)]), 10))).toEqual([1]);
});

test('a bug of order alone takes none', () => {
  const writer = (value) =>
    function* () {
      yield* increment(value);
      yield store(0, value, 1);
    };
  expect(preemptionsIn(minimised(forkJoin([writer(1), writer(2), writer(3)], check(0, 3)), 10))).toEqual([0]);
});

test('a hundred threads, or thousands of switches, are reduced within the allowance', () => {
  const results = [...minimised(counter(100, 2), 1), ...minimised(counter(2, 1500), 1)];
  expect(preemptionsIn(results)).toEqual([1]);
  for (const { runs } of results) expect(runs).toBeLessThan(200);
});

test('a program that always fails has no passing run', () => {
  const { machine, schedule } = start(forkJoin([increment, increment], check(0, 9)), 3);
  const { failing, passing } = minimise(machine, schedule, ({ ending }) => ending.status === 'failure');
  expect([failing.preemptions, passing]).toEqual([[], undefined]);
});
