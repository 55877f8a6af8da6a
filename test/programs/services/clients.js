// A query builder and node-redis, in one program with two services.
import assert from 'node:assert/strict';
import knex from 'knex';
import { createClient } from 'redis';

const db = knex({ client: 'pg', connection: { host: 'localhost', user: 'postgres' } });
const redis = await createClient({ url: process.env.REDIS_URL }).connect();
await db.schema.dropTableIfExists('stock').createTable('stock', (table) => table.integer('count'));
await Promise.all([db('stock').insert({ count: 2 }), redis.del('sold')]);
const sell = () =>
  db.transaction(async (trx) => {
    const { count } = await trx('stock').forUpdate().first();
    await trx('stock').update({ count: count - 1 });
    await redis.incr('sold');
  });
await Promise.all([sell(), sell()]);
assert.deepEqual([await db('stock').first(), await redis.get('sold')], [{ count: 0 }, '2']);
await Promise.all([db.destroy(), redis.close()]);
console.log('done');
