const assert = require('node:assert');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const fs = require('fs-extra');

(async () => {
  const folder = await fs.mkdtemp(join(tmpdir(), 'claim-'));
  const claim = async (name) => {
    await fs.writeFile(join(folder, name), name);
    await fs.move(join(folder, name), join(folder, 'owner'), { overwrite: false });
  };
  const results = await Promise.allSettled([claim('a'), claim('b')]);
  await fs.remove(folder);
  assert.equal(results.filter(({ status }) => status === 'fulfilled').length, 1);
})();
