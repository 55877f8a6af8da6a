// The argument names one use of Postgres. Those that end print `done`.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';

const clients = [];
async function connect() {
  const client = new pg.Client(
    process.env.DATABASE_URL ?? { host: 'localhost', user: process.env.PGUSER ?? 'postgres' },
  );
  await client.connect();
  clients.push(client);
  return client;
}
const [a, b] = [await connect(), await connect()];
const codeOf = (promise) =>
  promise.then(
    () => 'ok',
    (error) => error.code,
  );
const rows = () =>
  a.query('CREATE TABLE IF NOT EXISTS pair (id int, n int); DELETE FROM pair; INSERT INTO pair VALUES (1, 0), (2, 0)');
const bump = (client, id) => client.query('UPDATE pair SET n = n + 1 WHERE id = $1', [id]);

const uses = {
  async deadlock() {
    await rows();
    const transfer = async (client, from, to) => {
      await client.query('BEGIN');
      await bump(client, from);
      await bump(client, to);
      await client.query('COMMIT');
    };
    // Virtual time would get to this first, if it ran past Postgres's own wait.
    const watchdog = setTimeout(() => assert.fail('watchdog'), 20_000);
    await Promise.all([transfer(a, 1, 2), sleep(20).then(() => transfer(b, 2, 1))]);
    clearTimeout(watchdog);
  },

  // The holder of the lock sleeps for an hour, which must cost no real time.
  async held() {
    await rows();
    await a.query('BEGIN');
    await bump(a, 1);
    const order = [];
    await Promise.all([
      bump(b, 1).then(() => order.push('b')),
      sleep(3_600_000).then(() => order.push('a') && a.query('COMMIT')),
    ]);
    assert.deepEqual(order, ['a', 'b']);
  },

  async hang() {
    await rows();
    await a.query('BEGIN');
    await bump(a, 1);
    await bump(b, 1);
  },

  async waits() {
    await rows();
    const began = Date.now();
    const slept = a.query('SELECT pg_sleep(0.4)').then(() => 'query');
    assert.equal(await Promise.race([slept, sleep(20, 'timer')]), 'timer');
    assert.equal(await Promise.race([slept, sleep(10_000, 'timer', { ref: false })]), 'query');
    assert.ok(Date.now() - began >= 400);
    await a.query('BEGIN; LOCK pair');
    await b.query("SET lock_timeout = '50ms'");
    assert.equal(await Promise.race([codeOf(bump(b, 1)), sleep(10_000, 'timer', { ref: false })]), '55P03');
  },

  async protocol() {
    await rows();
    await a.query('LISTEN news');
    const [[notice]] = await Promise.all([once(a, 'notification'), b.query("NOTIFY news, 'hello'")]);
    assert.equal(notice.payload, 'hello');
    // With `rows`, pg sends Flush and no Sync until the portal is done.
    assert.equal((await a.query({ text: 'SELECT generate_series(1, $1::int)', values: [7], rows: 2 })).rows.length, 7);
    assert.equal(await codeOf(a.query('SELECT 1 / $1', [0])), '22012');
    assert.equal((await a.query("SELECT repeat('x', 300000) AS text")).rows[0].text.length, 300_000);
    const copy = new pg.Query('COPY pair FROM STDIN');
    copy.handleCopyInResponse = (connection) => {
      connection.sendCopyFromChunk(Buffer.from('3\t0\n'));
      connection.endCopyFrom();
    };
    await once(a.query(copy), 'end');
    assert.equal((await b.query('SELECT * FROM pair')).rowCount, 3);

    await a.query('BEGIN; LOCK pair');
    const blocked = codeOf(bump(b, 1));
    await sleep(500);
    const canceller = new pg.Connection();
    canceller.connect(b.port, b.host);
    canceller.on('connect', () => canceller.cancel(b.processID, b.secretKey));
    assert.equal(await Promise.race([blocked, sleep(10_000, 'timer', { ref: false })]), '57014');
  },

  async dates() {
    const [{ now }] = (await a.query('SELECT now()')).rows;
    assert.ok(now <= new Date());
  },

  async killed() {
    const watchdog = setTimeout(() => assert.fail('watchdog'), 5000);
    b.on('error', () => {});
    await Promise.all([once(b, 'error'), a.query('SELECT pg_terminate_backend($1)', [b.processID])]);
    clearTimeout(watchdog);
  },

  // It passes only in an empty database.
  async leftover() {
    await a.query('CREATE TABLE IF NOT EXISTS once (id int PRIMARY KEY); INSERT INTO once VALUES (1)');
  },

  async race() {
    await a.query('CREATE TEMP TABLE seen (n int)');
    assert.equal(
      await Promise.race(
        [a, b].map((client, at) =>
          sleep(10 * at)
            .then(() => client.query('SELECT 1'))
            .then(() => at),
        ),
      ),
      0,
    );
  },
};

await uses[process.argv[2]]();
await Promise.all(clients.map((client) => client.end()));
console.log('done');
