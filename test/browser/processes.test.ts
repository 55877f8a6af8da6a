import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith, heddle } from '../heddle.ts';
import { serve, shareBrowser, visit } from './window.ts';

shareBrowser();

const FILES = {
  'main.cjs': `const { fork } = require('node:child_process');
const fs = require('node:fs');
fs.writeFileSync('job', 'one');
for (const name of ['a', 'b']) {
  fork('claim.cjs', [name], { silent: true }).on('exit', (code) => {
    console.log(name, 'has ended');
    if (code !== 0) throw new Error('a child failed');
  });
}`,
  'claim.cjs': `const fs = require('node:fs');
const name = process.argv[2];
console.log(name, 'looks for a job');
if (fs.existsSync('job')) {
  fs.renameSync('job', name);
}`,
};

test("a package with child processes opens with their commands, their output and a child's variables", async () => {
  const cwd = folderWith(FILES);
  const { json } = heddle(['explore', 'main.cjs', '--json', '--jobs', '1'], { cwd });
  const window = await visit((await serve({ path: join(cwd, json.bugs[0].package) })).url);
  const { page } = window;
  await window.shows('.gutter-command').toBe('node claim.cjs a | node claim.cjs b');
  await window
    .shows('.story-summary')
    .toMatch(/fails to rename job .* because .* renames job .* died of an uncaught error at claim.cjs:5/);

  await page.locator('.story-event', { hasText: 'fails to rename' }).click();
  await window.button('Allow…').click();
  await window.button('Run its code').click();
  await window.variables.toContainEqual(expect.stringMatching(/^name: .[ab].$/));
  await window.stack.toContain('claim.cjs:5');
  await window.press('Alt+F10');
  await window.stack.toContain('claim.cjs:4');

  await window.tab('Output');
  await page.getByLabel('Thread whose output to show').selectOption({ label: 'main.p1: node claim.cjs b' });
  await window.shows('.output-line').toContain('main.p1 b looks for a job to a pipe');
  expect(await window.text('.output-line')).not.toContain('main.p0');
});
