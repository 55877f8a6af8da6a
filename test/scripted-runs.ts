// Small scripted programs with locks, mixed widths and messages, for testing analyses on whole runs.
import fc from 'fast-check';
import { Rng } from '../engine/explore/rng.ts';
import { Machine } from '../engine/machine/machine.ts';
import { BUFFER, cell, forkJoin, scriptedWorld } from '../engine/machine/scripted.ts';
import { workerPorts } from '../engine/protocol/names.ts';
import { DEFAULT_RULES } from '../engine/protocol/program.ts';
import { CalmScheduler } from '../engine/schedule/calm.ts';
import { runToEnd } from '../engine/schedule/scheduler.ts';

export const NO_SITES = { site: () => undefined };

export function* locked(lock, body) {
  while ((yield { kind: 'compareExchange', ...cell(lock), expected: 0, value: 1, site: 90 }) !== 0) {
    yield { kind: 'wait', ...cell(lock), expected: 1, timeout: null, site: 91 };
  }
  yield* body();
  yield { kind: 'store', ...cell(lock), atomic: true, value: 0, site: 92 };
  yield { kind: 'notify', ...cell(lock), count: 1, quiet: true, site: 93 };
}

export function* increment(at = 0, site = 1) {
  const seen = yield { kind: 'load', ...cell(at), atomic: false, site };
  yield { kind: 'store', ...cell(at), atomic: false, value: seen + 1, site: site + 100 };
}

function* perform([op, at, value], site, thread) {
  if (op === 'load') yield { kind: 'load', ...cell(at), atomic: value > 1, site };
  if (op === 'store') yield { kind: 'store', ...cell(at), atomic: false, value, site };
  if (op === 'publish') yield { kind: 'store', ...cell(at), atomic: true, value, site };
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
  fc.constantFrom('load', 'store', 'publish', 'add', 'swap', 'half', 'bytes', 'locked', 'branch', 'post'),
  fc.nat(1),
  fc.integer({ min: 1, max: 3 }),
);
export const programs = fc.array(fc.array(operation, { minLength: 1, maxLength: 4 }), { minLength: 2, maxLength: 3 });

export function scriptsOf(program) {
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

/** One run, calm or by `seed`, and its machine taken back to the start. */
export function start(scripts, seed) {
  const machine = new Machine(scriptedWorld(scripts), DEFAULT_RULES);
  const origin = machine.snapshot();
  const rng = new Rng(seed ?? 0);
  const random = { pick: ({ moves }) => rng.oneOf(moves).actor };
  runToEnd(machine, seed === undefined ? new CalmScheduler() : random);
  const steps = machine.trace();
  const { ending } = machine;
  const schedule = machine.schedule();
  machine.restore(origin);
  return { machine, origin, steps, ending, schedule };
}
