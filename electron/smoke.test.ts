import { join } from 'node:path';
import { _electron } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { hasDisplay, installedElectron, rootFlags } from '../scripts/electron-binary.mjs';
import { folderWith, ROOT } from '../test/heddle.ts';

const executablePath = installedElectron();

test.skipIf(!executablePath || !hasDisplay())('the real Electron opens a program and finds its bug', async () => {
  const home = folderWith();
  const app = await _electron.launch({
    executablePath,
    args: [ROOT, join(ROOT, 'samples', 'bank.mjs'), `--user-data-dir=${home}`, ...rootFlags()],
    env: { ...process.env, HEDDLE_HOME: home },
  });
  onTestFinished(() => app.close());
  const page = await app.firstWindow();
  await page.locator('.monaco-editor').first().waitFor();
  expect(await page.evaluate(() => [typeof globalThis.require, typeof globalThis.heddleShell])).toEqual([
    'undefined',
    'object',
  ]);
  await app.evaluate(({ Menu }) => Menu.getApplicationMenu().getMenuItemById('run.explore').click());
  await page.getByText('AssertionError').first().waitFor();
});
