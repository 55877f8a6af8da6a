import fc from 'fast-check';
import { expect, test } from 'vitest';
import { programs, scriptsOf, start } from '../../test/scripted-runs.ts';
import { BUFFER, cell, forkJoin } from '../machine/scripted.ts';
import { OPEN } from '../resources/files/calls.ts';
import { clocksAt } from './clocks.ts';
import { racesOf } from './races.ts';

const overlap = (a, b) => a.buffer === b.buffer && a.offset < b.offset + b.length && b.offset < a.offset + a.length;
const pairOf = (a, b) => [a.request.site, b.request.site].sort().join();

/** Happens-before straight from its definition, as each step's whole past. */
function racingSites(steps) {
  const entersList = (step) => step.request?.kind === 'wait' || step.request?.kind === 'notify';
  const pasts = [];
  const pairs = new Set();
  for (const step of steps) {
    const { access } = step;
    const before = steps.slice(0, step.index);
    const edges = [before.findLast((other) => other.thread === step.thread), steps[step.cause]];
    const write = access?.reads && before.findLast((other) => other.access?.writes && overlap(other.access, access));
    const isSameSize = write && write.access.offset === access.offset && write.access.length === access.length;
    if (isSameSize && access.atomic && write.access.atomic) edges.push(write);
    if (entersList(step))
      edges.push(before.findLast((other) => entersList(other) && other.request.offset === step.request.offset));
    pasts.push(new Set(edges.flatMap((edge) => (edge ? [edge.index, ...pasts[edge.index]] : []))));
    for (const other of access ? before : []) {
      if (!other.access || !overlap(other.access, access) || pasts[step.index].has(other.index)) continue;
      if ((other.access.writes || access.writes) && !(other.access.atomic && access.atomic))
        pairs.add(pairOf(other, step));
    }
  }
  return [...pairs].sort();
}

test('finds exactly the pairs of sites that the definition gives', () => {
  const seen = { racy: 0, clean: 0 };
  const property = fc.property(programs, fc.nat(), (program, seed) => {
    const { steps } = start(scriptsOf(program), seed);
    const found = racesOf(steps).map(({ earlier, later }) => pairOf(steps[earlier], steps[later]));
    expect(found.sort()).toEqual(racingSites(steps));
    seen[found.length > 0 ? 'racy' : 'clean']++;
  });
  fc.assert(property, { seed: 6, numRuns: 800 });
  expect(Math.min(seen.racy, seen.clean)).toBeGreaterThan(100);
});

/** One thread writes plain data and signals; the other takes the signal and reads the data. */
function handOver(signal, take) {
  function* writer() {
    yield { kind: 'store', ...cell(0), atomic: false, value: 1, site: 1 };
    yield signal;
  }
  function* reader() {
    yield take;
    yield { kind: 'load', ...cell(0), atomic: false, site: 2 };
  }
  return start(forkJoin([writer, reader])).steps;
}

const publish = { kind: 'store', ...cell(1), atomic: true, value: 1, site: 3 };

test('an atomic read synchronises only with a write of its own size', () => {
  expect(racesOf(handOver(publish, { kind: 'load', ...cell(1), atomic: true, site: 4 }))).toEqual([]);
  const narrow = { kind: 'load', buffer: BUFFER, offset: 4, type: 'u16', atomic: true, site: 4 };
  expect(racesOf(handOver(publish, narrow))).toHaveLength(1);
});

test('a file orders the threads that use it, and no others', () => {
  const create = {
    kind: 'call',
    resource: 'file',
    call: { op: 'open', path: '/tmp/done', flags: OPEN.create, mode: 0o644 },
  };
  const look = (path) => ({ kind: 'call', resource: 'file', call: { op: 'access', path, mode: 0 } });
  expect(racesOf(handOver(create, look('/tmp/done')))).toEqual([]);
  expect(racesOf(handOver(create, look('/tmp/other')))).toHaveLength(1);
});

test('known races are left out', () => {
  const steps = handOver(publish, { kind: 'load', ...cell(2), atomic: true });
  expect(racesOf(steps, new Set([racesOf(steps)[0].key]))).toEqual([]);
});

test('a plain read merges the flow clocks, but not those of happens-before', () => {
  const steps = handOver(publish, { kind: 'load', ...cell(2), atomic: true });
  const [{ later }] = racesOf(steps);
  expect(clocksAt(steps, [later], 'flow')).toEqual([{ main: 4, 'main.0': 2, 'main.1': 3 }]);
  expect(clocksAt(steps, [later], 'sync')).toEqual([{ main: 4, 'main.0': 0, 'main.1': 3 }]);
});
