// A pool opens database connections on demand, up to a limit, and queues the callers beyond it.
// Fixed: a connection counts towards the limit from the moment that it is asked for.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { region } from 'heddle';

const LIMIT = 1;
let connectionsMade = 0;

async function connect() {
  await sleep(4);
  return { id: ++connectionsMade };
}

class Pool {
  size = 0;
  idle = [];
  waiting = [];

  async acquire() {
    if (this.idle.length > 0) return this.idle.pop();
    if (this.size >= LIMIT) return new Promise((resolve) => this.waiting.push(resolve));
    this.size++;
    try {
      return await region('connecting', connect);
    } catch (error) {
      this.size--;
      throw error;
    }
  }

  release(connection) {
    if (this.waiting.length > 0) this.waiting.shift()(connection);
    else this.idle.push(connection);
  }
}

const pool = new Pool();

async function handleRequest(arrivesAfter) {
  await sleep(arrivesAfter);
  const connection = await pool.acquire();
  await sleep(10);
  pool.release(connection);
}

await Promise.all([handleRequest(1), handleRequest(30)]);
assert.ok(connectionsMade <= LIMIT, `${connectionsMade} connections were made, and the limit is ${LIMIT}`);
console.log(`Served 2 requests on ${connectionsMade} connection`);
