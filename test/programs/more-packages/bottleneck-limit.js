const assert = require('node:assert');
const { setTimeout: sleep } = require('node:timers/promises');
const Bottleneck = require('bottleneck');

const limiter = new Bottleneck({ maxConcurrent: 2, minTime: 5 });
let running = 0;

async function job(id) {
  assert.ok(++running <= 2);
  await sleep(20);
  running--;
  return id;
}

Promise.all([1, 2, 3, 4].map((id) => limiter.schedule(job, id))).then((ids) => console.log(ids.join(' ')));
