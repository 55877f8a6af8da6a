// Heddle has to work away from its checkout: installed by npm, and laid out as a desktop app.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { zipSync } from 'fflate';
import { expect, onTestFinished, test } from 'vitest';
import { launchBrowser } from '../scripts/browser.mjs';
import { folderWith, node, ROOT } from './heddle.ts';

const SLOW = 600_000;

const npm = (cwd, ...args) => spawnSync('npm', args, { cwd, encoding: 'utf8', shell: process.platform === 'win32' });
const online = npm(ROOT, 'view', 'oxc-parser', 'name', '--fetch-retries=0', '--fetch-timeout=10000').status === 0;

const USER_FILES = {
  'package.json': '{ "type": "module" }',
  'race.ts': `
    import assert from 'node:assert';
    import { choose } from 'heddle';
    let total: number = 0;
    const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));
    const add = async (ms: number) => { await sleep(ms); const seen = total; await sleep(1); total = seen + 1; };
    await Promise.all([add(choose([1, 2])), add(20)]);
    assert.equal(total, 2);`,
  'uses.mjs': `
    import { createRequire } from 'node:module';
    import { choose } from 'heddle';
    import { Mutex } from 'heddle/sync';
    import { check } from 'heddle/test';
    const required = ['heddle', 'heddle/sync', 'heddle/test'].map((name) => Object.keys(createRequire(import.meta.url)(name)).length > 0);
    const verdict = await check(new URL('./race.ts', import.meta.url)).then(() => 'passed', (error) => error.message.includes('.heddle'));
    console.log(JSON.stringify([choose([7, 8]), typeof Mutex, required, verdict]));`,
  'typed.ts': `
    import { choose } from 'heddle';
    import type { Mutex } from 'heddle/sync';
    import { check } from 'heddle/test';
    export const size: number = choose([1, 2]);
    export type Lock = Mutex;
    // @ts-expect-error: the types are real, not any
    await check(1);`,
};

/** The command finds a bug in TypeScript with two jobs, and the window finds one in a sample. */
async function expectWorking(root, cwd) {
  const cli = join(root, 'dist', 'cli.js');
  expect(node([cli, 'explore', 'race.ts', '--json', '--jobs', '2'], { cwd })).toMatchObject({
    status: 1,
    json: { verdict: 'bug' },
  });
  const { startServer } = await import(pathToFileURL(join(root, 'dist', 'server.js')).href);
  const server = await startServer({ home: folderWith() });
  onTestFinished(() => server.close());
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  page.setDefaultTimeout(90_000);
  await page.goto(server.url);
  const [sample] = JSON.parse(readFileSync(join(root, 'samples', 'index.json'), 'utf8'));
  await page.getByText(sample.title, { exact: true }).click();
  await page.locator('.monaco-editor').first().waitFor();
  await page
    .getByRole('button', { name: /^Explore/ })
    .first()
    .click();
  await page.getByText('AssertionError').first().waitFor();
}

async function expectInstalls(source) {
  const cwd = folderWith(USER_FILES);
  expect(npm(cwd, 'install', '--no-audit', '--prefer-offline', source)).toMatchObject({ status: 0 });
  const installed = readdirSync(join(cwd, 'node_modules'));
  expect(installed.filter((name) => /electron|vite|esbuild|typescript|react|monaco/.test(name))).toEqual([]);
  expect(existsSync(join(cwd, 'node_modules', '.bin', 'heddle'))).toBe(true);
  expect(node(['uses.mjs'], { cwd })).toMatchObject({ stderr: '', json: [7, 'function', [true, true, true], true] });
  const typeRoots = join(ROOT, 'node_modules', '@types');
  const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--typeRoots', typeRoots, '--types', 'node'];
  expect(node([join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags, 'typed.ts'], { cwd })).toMatchObject({
    status: 0,
    stdout: '',
  });
  await expectWorking(join(cwd, 'node_modules', 'heddle'), cwd);
}

test.skipIf(!online)(
  'installed from npm pack, the command, the window and the libraries work',
  { timeout: SLOW },
  async () => {
    const folder = folderWith();
    // The checkout is built already, and building it again would pull dist/ from under the other tests.
    expect(npm(ROOT, 'pack', '--ignore-scripts', '--pack-destination', folder).status).toBe(0);
    await expectInstalls(join(folder, readdirSync(folder)[0]));
  },
);

// npm installs every build tool for this, which takes minutes.
test.skipIf(!online || !process.env.HEDDLE_TEST_GIT_INSTALL)(
  'so they do from a git URL',
  { timeout: SLOW },
  async () => {
    const commit = execFileSync('git', ['rev-parse', 'HEAD'], { cwd: ROOT, encoding: 'utf8' }).trim();
    await expectInstalls(`git+${pathToFileURL(ROOT).href}#${commit}`);
  },
);

const forgeRuns = Number(process.versions.node.split('.')[0]) >= 22;

test.skipIf(!forgeRuns || process.platform !== 'linux')(
  'the desktop app has all that it opens by path',
  { timeout: SLOW },
  async () => {
    const { packager } = await import('@electron/packager');
    const { default: config, installerJob } = await import('../forge.config.ts');
    // The real packager lays the app out round an empty stand-in for Electron's binary.
    const electronVersion = JSON.parse(readFileSync(join(ROOT, 'node_modules/electron/package.json'), 'utf8')).version;
    const out = folderWith();
    const standIn = { electron: new Uint8Array(), 'resources/default_app.asar': new Uint8Array() };
    writeFileSync(join(out, `electron-v${electronVersion}-linux-${process.arch}.zip`), zipSync(standIn));
    const [dir] = await packager({
      ...config.packagerConfig,
      dir: ROOT,
      out,
      electronVersion,
      electronZipDir: out,
      quiet: true,
    });

    const app = join(dir, 'resources', 'app');
    expect(readdirSync(app).sort()).toEqual(['assets', 'dist', 'node_modules', 'package.json', 'samples']);
    expect(readdirSync(join(app, 'node_modules'))).not.toContain('vite');
    const { main } = JSON.parse(readFileSync(join(app, 'package.json'), 'utf8'));
    const opened = [main, 'dist/preload.cjs', 'dist/desktop-server.js', 'assets/icon.png'];
    expect(opened.filter((path) => !existsSync(join(app, path)))).toEqual([]);
    await expectWorking(app, folderWith(USER_FILES));

    const { validateConfiguration } = await import('app-builder-lib/out/util/config/config.js');
    const [target, job] = installerJob({
      dir,
      appName: 'Heddle',
      makeDir: out,
      targetPlatform: 'darwin',
      targetArch: 'arm64',
    });
    await validateConfiguration(job.config, { isEnabled: false });
    expect([target.dir, job.mac]).toEqual([join(dir, 'Heddle.app'), ['dmg:arm64']]);
  },
);
