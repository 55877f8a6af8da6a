import { expect, test } from 'vitest';
import type { Step } from '../protocol/trace.ts';
import { interleavedCause } from './causes.ts';
import { Describer } from './describe.ts';
import { Chronicle } from './happenings.ts';
import { lingeringOf } from './lingering.ts';
import { isSameStep } from './sameness.ts';
import { lockCause } from './traffic-causes.ts';

const via = 'db:5432';
const framed = (type: string, body: string): string => `${type}\0\0\0${String.fromCharCode(body.length + 4)}${body}`;
const done = (tag: string): string => framed('C', `${tag}\0`) + framed('Z', 'I');
const found = (value: string): string =>
  framed('D', `\0\x01\0\0\0${String.fromCharCode(value.length)}${value}`) + done('SELECT 1');

/** The steps of threads that each have one connection to Postgres. */
class Script {
  readonly steps: Step[] = [];

  constructor(...threads: string[]) {
    for (const thread of threads) {
      this.#call(thread, { op: 'connect' });
      this.reply(thread, framed('Z', 'I'), this.#call(thread, { op: 'send', bytes: '\0\0\0\x08\0\x03\0\0' }));
    }
  }

  ask(thread: string, sql: string, reply?: string): number {
    const step = this.#call(thread, { op: 'send', bytes: framed('Q', `${sql}\0`) });
    if (reply !== undefined) this.reply(thread, reply, step);
    return step;
  }

  reply(thread: string, bytes: string, cause: number): void {
    const event = { type: 'resource', resource: 'service', lane: thread, value: { type: 'data', bytes, via } };
    this.#add({ thread, event, cause, request: { kind: 'next' } });
  }

  get chronicle(): Chronicle {
    return new Chronicle(new Describer(this.steps, { site: () => undefined }), new Map());
  }

  #call(thread: string, call: object): number {
    const request = { kind: 'submit', resource: 'service', call: { ...call, socket: thread, via } };
    return this.#add({ type: 'effect', thread, request, answer: '{}', cause: this.#add({ thread, request }) });
  }

  #add(step: object): number {
    const plain = { index: this.steps.length, type: 'request', cause: -1, time: 0, reads: [], writes: [] };
    return this.steps.push({ ...plain, ...step } as Step) - 1;
  }
}

const told = ({ chronicle }: Script): string[] =>
  chronicle.happenings.map((each) => `${each.column.name} ${chronicle.text(each)}`);

test('a read misses a write that is not committed, and the story has only statements', () => {
  const script = new Script('a', 'b');
  script.ask('a', 'BEGIN', done('BEGIN'));
  script.ask('a', 'UPDATE w SET n = 30', done('UPDATE 1'));
  script.ask('b', 'SELECT n FROM w', found('100'));
  script.ask('b', 'UPDATE w SET n = 40');
  script.reply('b', done('UPDATE 1'), script.ask('a', 'COMMIT', done('COMMIT')));
  expect(told(script)).toEqual([
    'a sends BEGIN',
    'a sends UPDATE w SET n = 30 → 1 row',
    'b sends SELECT n FROM w → 100',
    'b sends UPDATE w SET n = 40 → waits, then 1 row',
    'a sends COMMIT',
  ]);
  expect(interleavedCause(script.chronicle, undefined, 0)?.summary).toMatch(
    /^b acts on a stale read.*not yet committed/,
  );
  expect(
    script.chronicle.describer.step(script.steps.findLast(({ type, event }) => type === 'request' && !event)),
  ).toBe('asks to send COMMIT');
});

test('a deadlock in the database is told as the locks and the statements that wait', () => {
  const script = new Script('a', 'b');
  const update = (id: number): string => `UPDATE w SET n = n + 1 WHERE id = ${id}`;
  for (const [at, thread] of ['a', 'b'].entries()) {
    script.ask(thread, 'BEGIN', done('BEGIN'));
    script.ask(thread, update(at), done('UPDATE 1'));
  }
  script.ask('a', update(1));
  script.reply('a', done('UPDATE 1'), script.ask('b', update(0)));
  script.reply('b', framed('E', 'SERROR\0Mdeadlock detected\0\0') + framed('Z', 'E'), script.ask('a', 'COMMIT'));
  const cause = lockCause(script.chronicle, { message: 'error: deadlock detected' } as never);
  expect(cause?.summary).toBe(`The database finds a deadlock: b waits in ${update(0)}, while a waits in ${update(1)}.`);
  expect(cause?.keys.size).toBe(4);
});

test.each([
  ['is rolled back', 'BEGIN; UPDATE w SET n = 1 WHERE id = 1; ROLLBACK', 'ROLLBACK', false],
  ['changes no row', 'UPDATE w SET n = 1 WHERE id = 1', 'UPDATE 0', false],
  ['changes another row', 'UPDATE w SET n = 1 WHERE id = 2', 'UPDATE 1', false],
  ['changes the same row', 'UPDATE w SET n = 1 WHERE id = 1', 'UPDATE 1', true],
])('a write that %s', (_, sql, tag, isLost) => {
  const script = new Script('a', 'b');
  script.ask('b', 'SELECT n FROM w WHERE id = 1', found('100'));
  script.ask('a', sql, done(tag));
  script.ask('b', 'UPDATE w SET n = 40 WHERE id = 1', done('UPDATE 1'));
  expect(interleavedCause(script.chronicle, undefined, 0) !== undefined).toBe(isLost);
});

test('a connection that is only left open is no deadlock, and a statement with no reply is', () => {
  const script = new Script('main');
  const ending = { status: 'deadlock', blocked: [{ thread: 'main', on: 'events' }] } as never;
  expect(lingeringOf(ending, () => script.steps)).toBe('main keeps a connection to db:5432 open');
  script.ask('main', 'LOCK w');
  expect(lingeringOf(ending, () => script.steps)).toBeUndefined();
  expect(script.chronicle.describer.traffic.expectation('main')?.text).toBe('waits for the reply to LOCK w');
});

test('two runs do not part where only the answer of a service differs', () => {
  const step = new Script('main').steps[3];
  expect(isSameStep(step, { ...step, answer: '{"reply":"another process id"}' })).toBe(true);
});
