// Two processes add to a counter in a file, but let go of the lock between the read and the write.
const assert = require('node:assert/strict');
const { fork } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const lockfile = require('proper-lockfile');

async function add(file) {
  const release = await lockfile.lock(file, { retries: { retries: 20, minTimeout: 50, maxTimeout: 200 } });
  const count = Number(await fs.promises.readFile(file, 'utf8'));
  await release();
  await fs.promises.writeFile(file, String(count + 1));
}

async function main() {
  const file = path.join(fs.mkdtempSync(path.join(os.tmpdir(), 'count-')), 'count');
  fs.writeFileSync(file, '0');
  const ends = await Promise.all([1, 2].map(() => once(fork(__filename, [file]), 'exit')));
  assert.deepEqual(ends.flat(), [0, null, 0, null]);
  assert.equal(fs.readFileSync(file, 'utf8'), '2');
  console.log('2');
}

if (process.send) add(process.argv[2]);
else main();
