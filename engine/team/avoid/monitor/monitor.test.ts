import { describe, expect, test } from 'vitest';
import type { Pattern } from '../../../protocol/avoidance.ts';
import { Monitor } from './monitor.ts';

const PATIENCE = 100;

const point = (line: number, kind: string) => ({ file: 'a.js', line, column: 1, kind });
const [READ, WRITE, TAKE, RELEASE] = [
  point(1, 'load'),
  point(2, 'store'),
  point(3, 'compareExchange'),
  point(4, 'store'),
];

const act = (thread: string, at: typeof READ, cell = 'x') => ({
  actor: thread,
  thread,
  location: at,
  kind: at.kind,
  cell,
});

const SPAN = { role: 'main.*', first: READ, last: WRITE };
const UPDATE: Pattern = { type: 'overlap', sameCell: true, spans: [SPAN, SPAN] };
const ring = (cells: string[]): Pattern => ({
  type: 'locks',
  roles: ['main.*'],
  cells,
  free: 0,
  takes: [TAKE],
  releases: [RELEASE],
});

function watching(pattern: Pattern, ...acts: ReturnType<typeof act>[]) {
  const monitor = new Monitor([pattern], PATIENCE);
  for (const each of acts) monitor.made(each, 0);
  return Object.assign(monitor, { stops: (next: ReturnType<typeof act>) => monitor.holds(next) >= 0 });
}

describe('an overlap', () => {
  test('holds only another thread of the role, on the same cell, until the span ends', () => {
    const monitor = watching(UPDATE, act('main.0', READ));
    const others = [act('main.1', READ), act('main.1', READ, 'y'), act('main', READ), act('main.0', WRITE)];
    expect(others.map(monitor.stops)).toEqual([true, false, false, false]);
    monitor.made(act('main.0', WRITE), 0);
    expect(monitor.stops(act('main.1', READ))).toBe(false);
  });

  test('is over when the thread inside ends', () => {
    const monitor = watching(UPDATE, act('main.0', READ));
    monitor.ended('main.0');
    expect([monitor.stops(act('main.1', READ)), monitor.givenUp()]).toEqual([false, [0]]);
  });

  test('is given up, and counted, if the thread inside never leaves', () => {
    const monitor = watching(UPDATE, act('main.0', READ));
    let holds = 0;
    while (monitor.stops(act('main.1', READ))) holds++;
    expect([holds, monitor.givenUp()]).toEqual([PATIENCE - 1, [1]]);
  });

  test('lets the other thread in when the one inside only polls', () => {
    const monitor = watching(UPDATE, act('main.0', READ));
    expect([act('main.1', READ), act('main.0', READ), act('main.1', READ)].map(monitor.stops)).toEqual([
      true,
      true,
      false,
    ]);
    expect(monitor.givenUp()).toEqual([0]);
  });

  test('does not let a thread that is always inside starve the other', () => {
    const monitor = watching(UPDATE);
    let rounds = 0;
    for (; rounds < 10_000 && !monitor.stops(act('main.0', READ)); rounds++) {
      monitor.made(act('main.0', READ), 0);
      expect(monitor.stops(act('main.1', READ))).toBe(true);
      monitor.made(act('main.0', WRITE), 0);
    }
    expect(rounds).toBeLessThan(10_000);
    expect([monitor.stops(act('main.1', READ)), monitor.givenUp()]).toEqual([false, [0]]);
  });
});

describe('a ring of locks', () => {
  test('holds back the thread that would close it, until one has both locks', () => {
    const monitor = watching(ring(['a', 'b', 'c']), act('main.0', TAKE, 'a'));
    expect(monitor.stops(act('main.1', TAKE, 'b'))).toBe(false);
    monitor.made(act('main.1', TAKE, 'b'), 0);
    expect([act('main.2', TAKE, 'c'), act('main.1', TAKE, 'c')].map(monitor.stops)).toEqual([true, false]);
    monitor.made(act('main.1', TAKE, 'c'), 0);
    monitor.made(act('main.1', RELEASE, 'c'), 1);
    expect(monitor.stops(act('main.2', TAKE, 'c'))).toBe(false);
  });

  test('takes no account of a try that failed, or of a lock that was given back', () => {
    const monitor = watching(ring(['a', 'b']), act('main.0', TAKE, 'a'), act('main.0', RELEASE, 'a'));
    monitor.made(act('main.0', TAKE, 'c'), 1);
    expect(monitor.stops(act('main.1', TAKE, 'b'))).toBe(false);
  });

  test('is seen under a lock that has no part in it', () => {
    const monitor = watching(ring(['a', 'b']), act('main.0', TAKE, 'own'), act('main.0', TAKE, 'a'));
    expect(monitor.stops(act('main.1', TAKE, 'b'))).toBe(true);
  });
});

test('an order holds one pass until the other has been made', () => {
  const [early, late] = [
    { actor: 'main.1', point: READ, pass: 2 },
    { actor: 'main.0', point: WRITE, pass: 1 },
  ];
  const monitor = watching({ type: 'order', early, late });
  expect(monitor.stops(act('main.1', READ))).toBe(false);
  monitor.made(act('main.1', READ), 0);
  expect(monitor.stops(act('main.1', READ))).toBe(true);
  monitor.made(act('main.0', WRITE), 0);
  expect(monitor.stops(act('main.1', READ))).toBe(false);
});
