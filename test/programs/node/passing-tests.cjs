// Uses most of node:test. Every test passes, and the lines that begin with `>` are the same on Node and on Heddle.
const assert = require('node:assert/strict');
const fs = require('node:fs/promises');
const { after, afterEach, before, beforeEach, describe, it, mock, test } = require('node:test');
const timers = require('node:timers/promises');

const events = [];
const log = (text) => void events.push(text);
process.on('exit', () => console.log(events.map((event) => `> ${event}`).join('\n')));

before(() => timers.setTimeout(2).then(() => log('before all')));
after(() => log('after all'));

describe('outer', () => {
  before(() => log('before outer'));
  after(() => log('after outer'));
  beforeEach((t) => log(`outer beforeEach ${t.name}`));
  afterEach((t) => log(`outer afterEach ${t.name}`));
  it('first', (t) => log(t.fullName));
  describe('inner', async () => {
    beforeEach((t) => log(`inner beforeEach ${t.name}`));
    afterEach((t) => log(`inner afterEach ${t.name}`));
    await null;
    it('declared late', () => log('declared late'));
  });
  // biome-ignore lint/suspicious/noDuplicateTestHooks: versions of Node differ on whether `inner` inherits this one
  afterEach((t) => log(`last hook ${t.name}`));
  it.skip('skipped', () => log('never'));
  it.todo('unfinished', () => assert.fail('allowed'));
});

describe('together', { concurrency: true }, () => {
  let open;
  const gate = new Promise((resolve) => {
    open = resolve;
  });
  it('waits', () => gate.then(() => log('let through')));
  it('opens', () => fs.stat(__filename).then(open));
});

test('subtests', async (t) => {
  t.after(() => log('after subtests'));
  t.signal.addEventListener('abort', () => log('aborted'));
  await t.test('through t', () => log('through t'));
  await test('through test', (inner) => log(inner.fullName));
});

test('callback', { timeout: 60_000 }, (_, done) => {
  setTimeout(() => done(log('done')), 3);
});

test('plan', (t) => {
  t.plan(2);
  t.assert.ok(true);
  t.assert.deepStrictEqual([1], [1]);
});

const counter = { next: () => 1 };

test('mocks', async (t) => {
  const next = t.mock.method(counter, 'next', () => 7);
  t.mock.method(fs, 'readFile', async () => 'mocked');
  log(`${counter.next()} ${next.mock.callCount()} ${await fs.readFile('none')} ${mock.fn(() => 3)()}`);
});

test('mock timers', async (t) => {
  t.mock.timers.enable({ apis: ['setTimeout', 'Date'], now: 1000 });
  setTimeout(() => log('mock timer'), 500_000);
  const slept = timers.setTimeout(600_000, 'slept');
  t.mock.timers.tick(600_000);
  log(`${await slept} ${Date.now()}`);
});

test('mocks are undone', async () => {
  await timers.setTimeout(1);
  await new Promise((resolve) => setTimeout(resolve, 1));
  log(`${counter.next()} ${Date.now() > 1e12} ${await fs.readFile('none').catch((error) => error.code)}`);
});
