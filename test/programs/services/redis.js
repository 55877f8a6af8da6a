// The argument names one use of Redis, through ioredis.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import Redis from 'ioredis';

const options = {
  protocol: Number(process.env.PROTOCOL ?? 3),
  ...(process.env.FOREVER && { maxRetriesPerRequest: null }),
};
const [a, b] = [0, 1].map(() => new Redis(process.env.REDIS_URL, options).on('error', () => {}));
await Promise.all([a.del('used', 'jobs'), b.ping()]);
const never = () => sleep(20_000, 'timer', { ref: false });

const uses = {
  async quota() {
    const admit = async (redis) => Number(await redis.get('used')) < 1 && (await redis.incr('used')) > 0;
    const admitted = await Promise.all([admit(a), sleep(30).then(() => admit(b))]);
    assert.equal(admitted.filter(Boolean).length, 1);
  },

  async protocol() {
    assert.deepEqual(await a.pipeline().incr('used').incr('used').exec(), [
      [null, 1],
      [null, 2],
    ]);
    assert.deepEqual(await a.multi().incr('used').blpop('jobs', 0).exec(), [
      [null, 3],
      [null, null],
    ]);
    const popped = a.blpop('jobs', 0);
    await sleep(3_600_000);
    await b.rpush('jobs', 'one');
    assert.deepEqual(await popped, ['jobs', 'one']);
    assert.equal(await Promise.race([a.blpop('jobs', 0.05), never()]), null);
    await a.subscribe('x', 'y');
    const [[, text]] = await Promise.all([once(a, 'message'), b.publish('y', 'hello')]);
    assert.equal(text, 'hello');
    await a.unsubscribe();
  },

  async expiry() {
    await a.set('used', 1, 'PX', 150);
    await sleep(300);
    assert.equal(await a.get('used'), null);
  },
};

await uses[process.argv[2]]();
await Promise.all([a.quit(), b.quit()]);
console.log('done');
