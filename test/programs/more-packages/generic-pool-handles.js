const assert = require('node:assert');
const { open } = require('node:fs/promises');
const { createPool } = require('generic-pool');

const pool = createPool(
  { create: () => open(__filename), destroy: (handle) => handle.close() },
  { max: 2, acquireTimeoutMillis: 5000, evictionRunIntervalMillis: 1000 },
);
const busy = new Set();

async function letterAt(position) {
  return pool.use(async (handle) => {
    assert.ok(!busy.has(handle));
    busy.add(handle);
    const { buffer } = await handle.read(Buffer.alloc(1), 0, 1, position);
    busy.delete(handle);
    return buffer.toString();
  });
}

(async () => {
  const letters = await Promise.all([0, 1, 2, 3, 4].map(letterAt));
  await pool.drain();
  await pool.clear();
  console.log(letters.join(''));
})();
