const { tmpdir } = require('node:os');
const { join } = require('node:path');
const fs = require('fs-extra');

(async () => {
  const folder = await fs.mkdtemp(join(tmpdir(), 'site-'));
  const at = (...names) => join(folder, ...names);
  await Promise.all(['a', 'b'].map((name) => fs.outputJson(at('draft', 'pages', `${name}.json`), { name })));
  await fs.copy(at('draft'), at('staging'));
  await Promise.all([fs.move(at('staging'), at('public', 'live')), fs.emptyDir(at('draft'))]);
  const page = await fs.createReadStream(at('public', 'live', 'pages', 'b.json'), 'utf8').toArray();
  console.log(JSON.parse(page.join('')).name, await fs.pathExists(at('staging')), fs.readdirSync(at('draft')).length);
  await fs.remove(folder);
})();
