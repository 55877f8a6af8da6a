const assert = require('node:assert');
const fs = require('node:fs/promises');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const writeFileAtomic = require('write-file-atomic');

(async () => {
  const folder = await fs.mkdtemp(join(tmpdir(), 'atomic-'));
  const file = join(folder, 'state.json');
  writeFileAtomic.sync(file, '{"version":0}');
  const version = async () => JSON.parse(await fs.readFile(file, 'utf8')).version;
  const watch = async () => {
    const first = await version();
    assert.ok(first <= (await version()));
  };
  await Promise.all([writeFileAtomic(file, '{"version":1}'), writeFileAtomic(file, '{"version":2}'), watch()]);
  console.log(await version(), (await fs.readdir(folder)).join());
  await fs.rm(folder, { recursive: true });
})();
