import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Machine } from '../../machine/machine.ts';
import { cell, forkJoin, type Script, scriptedWorld } from '../../machine/scripted.ts';
import { DEFAULT_RULES } from '../../protocol/program.ts';
import type { Step } from '../../protocol/trace.ts';
import { follow } from '../../schedule/scheduler.ts';
import type { Guard } from './guard.ts';
import { runMode } from './run.ts';
import { BUILDERS, MODE_RULES, MODES, type ModeOptions, modeSettings, POLICIES } from './settings.ts';
import { unorderedTime } from './unordered.ts';

const load = (index: number, atomic = false) => ({ kind: 'load', atomic, ...cell(index) }) as const;
const store = (index: number, value: number, atomic = false) =>
  ({ kind: 'store', atomic, value, ...cell(index) }) as const;
const swap = (index: number, expected: number, value: number) =>
  ({ kind: 'compareExchange', expected, value, ...cell(index) }) as const;

function run(workers: Script[], options: ModeOptions, guard?: Guard) {
  const world = scriptedWorld(forkJoin(workers));
  const machine = new Machine(world, MODE_RULES);
  return { world, machine, ...runMode(machine, modeSettings(options), { guard }) };
}

const accesses = (steps: Step[]) =>
  steps
    .filter(({ access }) => access)
    .map(({ thread, access }) => [thread, access?.offset, access?.before, access?.after]);

type Action = { kind: 'stir' | 'spin-lock' | 'wait-lock' | 'own' | 'byte' | 'sleep'; at: number };
const [SPIN_LOCK, WAIT_LOCK, SPIN_COUNT, WAIT_COUNT] = [40, 60, 80, 100];

function worker(actions: Action[], id: number): Script {
  return function* script() {
    let state = id + 1;
    for (const { kind, at } of actions) {
      if (kind === 'stir') {
        state = (Math.imul(state, 31) + Number(yield load(at))) | 0;
        yield store((state >>> 3) % 32, state);
      } else if (kind === 'byte') {
        yield {
          kind: 'storeBytes',
          buffer: cell(0).buffer,
          offset: 4 * at + 3,
          bytes: String.fromCharCode(state & 255, 7),
        };
      } else if (kind === 'own') {
        for (let count = 0; count < 2 * at; count++) yield store(128 + 32 * id, count);
      } else if (kind === 'sleep') {
        yield { kind: 'wait', expected: 0, timeout: 1 + at, ...cell(120) };
      } else {
        const [lock, count] = kind === 'spin-lock' ? [SPIN_LOCK, SPIN_COUNT] : [WAIT_LOCK, WAIT_COUNT];
        while ((yield swap(lock, 0, 1)) !== 0) {
          if (kind === 'wait-lock') yield { kind: 'wait', expected: 1, timeout: null, ...cell(lock) };
        }
        yield store(count, Number(yield load(count)) + 1);
        yield store(lock, 0, true);
        if (kind === 'wait-lock') yield { kind: 'notify', count: 1, quiet: true, ...cell(lock) };
      }
    }
  };
}

const action = fc.record({
  kind: fc.constantFrom<Action['kind'][]>('stir', 'stir', 'spin-lock', 'wait-lock', 'own', 'byte', 'sleep'),
  at: fc.nat(31),
});
const programs = fc.array(fc.array(action, { minLength: 3, maxLength: 14 }), { minLength: 2, maxLength: 4 });
const options = fc.record({
  quantum: fc.constantFrom(1, 3, 7, 20, 150, 1000),
  builder: fc.constantFrom(...BUILDERS),
  grain: fc.constantFrom(1, 4, 32, 4096),
  order: fc.shuffledSubarray([0, 1, 2, 3]),
  policies: fc.subarray([...POLICIES]),
});
const SEEDED = { seed: 6, numRuns: 120 };

describe('on random programs', () => {
  test('tm and tmfwd make exactly the accesses of serial', () => {
    let squashes = 0;
    const property = fc.property(programs, options, (program, given) => {
      const serial = accesses(run(program.map(worker), given).machine.trace());
      for (const mode of ['tm', 'tmfwd']) {
        const { machine, stats } = run(program.map(worker), { ...given, mode });
        expect(accesses(machine.trace())).toEqual(serial);
        squashes += stats.summary.squashes;
      }
    });
    fc.assert(property, SEEDED);
    expect(squashes).toBeGreaterThan(50);
  });

  test('every mode ends, keeps locks exclusive, and gives a schedule that replays', () => {
    const property = fc.property(programs, options, fc.constantFrom(...MODES), (program, given, mode) => {
      const { world, machine, ending, stats } = run(program.map(worker), { ...given, mode });
      expect(ending).toEqual({ status: 'ok' });
      const count = (kind: string) => program.flat().filter((other) => other.kind === kind).length;
      expect(machine.read(cell(SPIN_COUNT))).toBe(count('spin-lock'));
      expect(machine.read(cell(WAIT_COUNT))).toBe(count('wait-lock'));
      const replay = new Machine(world, MODE_RULES);
      follow(replay, machine.schedule().choices);
      expect(replay.ending).toEqual(ending);
      expect(accesses(replay.trace())).toEqual(accesses(machine.trace()));
      expect(JSON.parse(JSON.stringify(stats))).toEqual(stats);
    });
    fc.assert(property, { ...SEEDED, numRuns: 300 });
  });

  test('every mode gives an order of accesses that the explorer could choose too', () => {
    const blocking = programs.map((program) =>
      program.map((actions) => actions.filter(({ kind }) => kind !== 'spin-lock' && kind !== 'sleep')),
    );
    const property = fc.property(blocking, options, fc.constantFrom(...MODES), (program, given, mode) => {
      const { world, machine } = run(program.map(worker), { ...given, mode });
      const explored = new Machine(world, DEFAULT_RULES);
      const moves = machine.trace().filter(({ request }) => request?.kind !== 'share');
      follow(
        explored,
        moves.map(({ actor }) => actor),
      );
      expect(accesses(explored.trace())).toEqual(accesses(machine.trace()));
    });
    fc.assert(property, SEEDED);
  });

  test('in shtab, parts that run side by side never conflict', () => {
    const property = fc.property(programs, options, (program, given) => {
      const { machine, stats } = run(program.map(worker), { ...given, mode: 'shtab' });
      const trace = machine.trace();
      const users = new Map<string, { threads: Set<string>; written: boolean }>();
      for (const { round, thread, parallel } of stats.quanta) {
        for (const { access } of parallel.steps ? trace.slice(parallel.steps.from, parallel.steps.to) : []) {
          if (!access) continue;
          const use = users.get(`${round} ${access.offset >> 2}`) ?? { threads: new Set(), written: false };
          users.set(`${round} ${access.offset >> 2}`, use);
          use.written ||= access.writes;
          expect(use.threads.add(thread).size > 1 && use.written).toBe(false);
        }
      }
    });
    fc.assert(property, SEEDED);
  });
});

const repeat = (count: number, call: (index: number) => ReturnType<typeof load | typeof store>): Script =>
  function* script() {
    for (let index = 0; index < count; index++) yield call(index);
  };
const threadsOf = (machine: Machine) =>
  accesses(machine.trace())
    .map(([thread]) => String(thread).at(-1))
    .join('');

describe('serial', () => {
  const two = [0, 1].map((id) => repeat(5, (index) => store(id, index)));

  test('passes the token after each quantum, in the order given', () => {
    const delayed = two.map(
      (script): Script =>
        function* () {
          yield { kind: 'wait', expected: 0, timeout: 5, ...cell(9) };
          yield* script();
        },
    );
    // Waking is the first operation of the first quantum.
    expect(threadsOf(run(delayed, { quantum: 3 }).machine).slice(2)).toBe('0011000111');
    expect(threadsOf(run(delayed, { quantum: 3, order: ['main.1'] }).machine).slice(2)).toBe('1100111000');
  });

  test('moves time for a spin that waits on a timeout, but not for one that waits on work', () => {
    const spinner: Script = function* () {
      while ((yield load(0, true)) === 0);
    };
    const sleeper = (timeout: number): Script =>
      function* () {
        if ((yield { kind: 'wait', expected: 0, timeout, ...cell(1) }) === 'timed-out') yield store(0, 1, true);
      };
    const working: Script = function* () {
      yield* repeat(5000, (index) => store(2, index))();
      yield store(0, 1, true);
      yield { kind: 'notify', count: 1, quiet: true, ...cell(1) };
    };
    expect(run([spinner, sleeper(20)], {}).machine.now).toBe(20);
    expect(run([spinner, sleeper(20), working], { quantum: 100 }).machine.now).toBe(0);
  });
});

describe.each(MODES)('%s', (mode) => {
  test('reports a spin that nothing ends as a livelock', () => {
    const spinner = (atomic: boolean): Script =>
      function* () {
        while ((yield load(0, atomic)) === 0);
      };
    expect(run([spinner(true), spinner(false)], { mode, quantum: 2000 }).ending.status).toBe('livelock');
  });

  test('lets a plain spin see a later store', () => {
    const spinner: Script = function* () {
      while ((yield load(0)) === 0);
    };
    const setter: Script = function* () {
      for (let count = 0; count < 20; count++) yield store(1, count, true);
      yield store(0, 1);
    };
    expect(run([spinner, setter], { mode, quantum: 2000 }).ending.status).toBe('ok');
  });

  test('a guard holds a thread back, and is told when nothing else can move', () => {
    const order: string[] = [];
    let stalls = 0;
    const guard: Guard = {
      covers: (site) => site === 7,
      allows: (thread) => thread === 'main.1' || stalls > 0,
      saw: (thread) => order.push(thread),
      stalled: () => stalls++,
    };
    const script: Script = function* () {
      yield { ...store(0, 1, true), site: 7 };
    };
    const { ending, stats } = run([script, script], { mode }, guard);
    expect([ending.status, order, stalls]).toEqual(['ok', ['main.1', 'main.0'], 1]);
    expect(stats.summary.ends.veto).toBeGreaterThan(0);
  });
});

describe('modelled time', () => {
  const separate = [0, 1, 2, 3].map((id) => repeat(5000, (index) => store(32 * id, index)));
  const summary = (workers: Script[], mode: string) => run(workers, { mode, quantum: 200, grain: 32 }).stats.summary;

  test('threads that share nothing overlap in shtab, tm and tmfwd', () => {
    const unordered = unorderedTime(new Machine(scriptedWorld(forkJoin(separate)), MODE_RULES));
    expect(summary(separate, 'serial').modelledTime / unordered).toBeGreaterThan(3);
    for (const mode of ['shtab', 'tm', 'tmfwd'])
      expect(summary(separate, mode).modelledTime / unordered).toBeLessThan(1.4);
  });

  test('writes to one cell squash nothing', () => {
    const writers = [0, 1].map(() => repeat(2000, (index) => store(0, index)));
    expect(summary(writers, 'tm').squashes).toBe(0);
  });

  test('forwarding saves a reader that comes after the write', () => {
    const phase = (index: number, at: number) => index % 200 === at;
    const producer = repeat(4000, (index) => store(phase(index, 10) ? 0 : 32, index));
    const consumer = repeat(4000, (index) => (phase(index, 150) ? load(0) : store(64, index)));
    expect(summary([producer, consumer], 'tm').squashes).toBeGreaterThan(15);
    expect(summary([producer, consumer], 'tmfwd').squashes).toBe(0);
  });
});

test.each([
  [{ mode: 'fast' }, /no mode "fast"/],
  [{ quantum: 0 }, /quantum must be/],
  [{ grain: 48 }, /power of two/],
  [{ order: ['worker'] }, /not "worker"/],
  [{ order: [1, 1] }, /twice/],
  [{ policies: ['boost'] }, /no policy "boost"/],
])('refuses %j', (given, message) => {
  expect(() => modeSettings(given)).toThrow(message);
});
