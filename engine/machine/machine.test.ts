import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { DEFAULT_RULES } from '../protocol/program.ts';
import { CalmScheduler } from '../schedule/calm.ts';
import { runToEnd } from '../schedule/scheduler.ts';
import { Machine } from './machine.ts';
import { BUFFER, cell, forkJoin, scriptedWorld } from './scripted.ts';

const SIZE = 1 << 16;
// Far enough apart to lie in different pages, and at different depths of the page tree.
const SLOTS = [0, 1, 33, 1100, 16_000];

const operation = fc.record({
  kind: fc.constantFrom('load', 'store', 'add', 'swap', 'wait', 'notify', 'post', 'sleep'),
  slot: fc.constantFrom(...SLOTS),
  value: fc.integer({ min: 0, max: 2 }),
});
const programs = fc.array(fc.array(operation, { maxLength: 6 }), { minLength: 1, maxLength: 3 });
const picks = fc.array(fc.nat(), { minLength: 1, maxLength: 40 });

function scriptOf(operations, index) {
  return function* () {
    let seen = 0;
    for (const [site, { kind, slot, value }] of operations.entries()) {
      const at = { ...cell(slot), site: site + 1 };
      if (kind === 'load') seen += yield { kind, atomic: true, ...at };
      if (kind === 'store') yield { kind, atomic: false, value: value + seen, ...at };
      if (kind === 'add') seen += yield { kind: 'update', operator: 'add', value, quiet: false, ...at };
      if (kind === 'swap') seen += yield { kind: 'compareExchange', expected: value, value: seen, ...at };
      if (kind === 'wait') yield { kind, expected: value, timeout: value === 0 ? 10 : null, ...at };
      if (kind === 'notify') seen += yield { kind, count: 1, quiet: false, ...at };
      if (kind === 'post') {
        yield { kind, port: `main.${index}:parentPort`, message: { data: `${seen}`, ports: [] }, preview: '' };
      }
      if (kind === 'sleep') {
        yield { kind: 'setTimer', id: site, delay: 1 + 70 * value };
        yield { kind: 'next', immediates: false };
      }
    }
  };
}

function machineFor(program) {
  function* report() {
    for (const index of program.keys()) {
      const text = yield { kind: 'receive', port: `main.${index}:worker` };
      yield { kind: 'output', stream: 'stdout', text: `${text}\n`, origin: 'main' };
    }
  }
  return new Machine(scriptedWorld(forkJoin(program.map(scriptOf), report, SIZE)), DEFAULT_RULES);
}

function play(machine, choices, moves = Number.POSITIVE_INFINITY) {
  for (let made = 0; made < moves && !machine.ending; made++) {
    const enabled = machine.enabled();
    machine.step(enabled[choices[machine.length % choices.length] % enabled.length]);
  }
}

function observe(machine) {
  const memory = machine.buffers().length > 0 ? SLOTS.map((slot) => machine.read(cell(slot))) : [];
  const { ending, stdout, now } = machine;
  return JSON.stringify({ memory, ending, stdout, now, enabled: machine.enabled(), trace: machine.trace() });
}

describe('snapshots', () => {
  test('restoring one and going on equals running straight through', () => {
    const property = fc.property(programs, picks, picks, fc.nat(25), (program, choices, detour, at) => {
      const straight = machineFor(program);
      play(straight, choices);
      const machine = machineFor(program);
      play(machine, choices, at);
      const snapshot = machine.snapshot();
      play(machine, detour);
      machine.restore(snapshot);
      play(machine, choices);
      expect(observe(machine)).toBe(observe(straight));
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  test('no write leaks from one into another', () => {
    const property = fc.property(programs, fc.array(fc.tuple(fc.nat(), picks), { maxLength: 12 }), (program, trips) => {
      const machine = machineFor(program);
      const kept = [{ snapshot: machine.snapshot(), seen: observe(machine) }];
      for (const [from, choices] of trips) {
        machine.restore(kept[from % kept.length].snapshot);
        play(machine, choices, choices.length);
        kept.push({ snapshot: machine.snapshot(), seen: observe(machine) });
        play(machine, choices);
      }
      for (const { snapshot, seen } of kept) {
        machine.restore(snapshot);
        expect(observe(machine)).toBe(seen);
      }
    });
    fc.assert(property, { seed: 2, numRuns: 300 });
  });
});

describe('spinning', () => {
  const spin = (turns) =>
    function* () {
      for (let turn = 0; turn < turns; turn++) if (yield { kind: 'load', atomic: true, site: 1, ...cell(0) }) return;
    };
  function* raise() {
    yield { kind: 'store', atomic: true, value: 1, ...cell(0) };
  }
  const machineOf = (...workers) => new Machine(scriptedWorld(forkJoin(workers)), DEFAULT_RULES);

  function runAlone(machine, thread) {
    while (machine.moveOf('main')) machine.step('main');
    while (machine.moveOf(thread)) machine.step(thread);
    return machine.trace().filter((step) => step.thread === thread && step.access).length;
  }

  test('an endless loop is parked until its memory changes', () => {
    const machine = machineOf(spin(Number.POSITIVE_INFINITY), raise);
    expect(runAlone(machine, 'main.0')).toBe(1);
    expect(runToEnd(machine, new CalmScheduler()).status).toBe('ok');
    expect(machine.assumptions).toEqual(['spin']);
  });

  test('a loop that ends by itself is never parked', () => {
    const machine = machineOf(spin(100), raise);
    expect(runAlone(machine, 'main.0')).toBe(100);
    expect(machine.assumptions).toEqual([]);
  });

  test('a long loop goes on once nothing else can run', () => {
    expect(runToEnd(machineOf(spin(9000)), new CalmScheduler()).status).toBe('ok');
  });

  test('a loop that nothing will release is a livelock', () => {
    const ending = runToEnd(machineOf(spin(Number.POSITIVE_INFINITY)), new CalmScheduler());
    expect(ending).toMatchObject({ status: 'livelock', blocked: [{ on: 'events' }, { thread: 'main.0', on: 'spin' }] });
  });
});

test('notify wakes the oldest waiter first, and the rest are a deadlock', () => {
  function* sleeper() {
    yield { kind: 'wait', expected: 0, timeout: null, ...cell(0) };
  }
  function* waker() {
    yield { kind: 'notify', count: 1, quiet: false, ...cell(0) };
  }
  const machine = new Machine(scriptedWorld(forkJoin([sleeper, sleeper, waker])), DEFAULT_RULES);
  for (const thread of ['main', 'main.1', 'main.0', 'main.2']) while (machine.moveOf(thread)) machine.step(thread);
  const ending = runToEnd(machine, new CalmScheduler());
  expect(ending).toMatchObject({ status: 'deadlock', blocked: [{ thread: 'main' }, { thread: 'main.0', on: 'wait' }] });
  expect(machine.buffers()).toEqual([{ id: BUFFER, size: 1024 }]);
});
