// A headless Chromium and an IDE for it to look at: for the browser tests, the benchmark and the screenshot.
import { accessSync, constants, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'chrome.exe'];

function isExecutable(path) {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** `CHROMIUM` if it is set, else a Chromium on PATH, else on Linux the one that comes as an npm package. */
export async function findBrowser() {
  if (process.env.CHROMIUM) return process.env.CHROMIUM;
  const folders = (process.env.PATH ?? '').split(delimiter);
  const found = NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find(isExecutable);
  if (found || process.platform !== 'linux') return found;
  return (await import('@sparticuz/chromium')).default.executablePath();
}

export async function launchBrowser() {
  const executablePath = await findBrowser();
  const args = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'];
  // Elsewhere Playwright knows where Chrome is installed.
  return chromium.launch({ args, ...(executablePath ? { executablePath } : { channel: 'chrome' }) });
}

/** Starts the built server with settings of its own, which `close` removes unless they were given. */
export async function startIde({ path, port, home } = {}) {
  const { startServer } = await import('../dist/server.js');
  const folder = home ?? realpathSync(mkdtempSync(join(tmpdir(), 'heddle-home-')));
  const server = await startServer({ path, port, home: folder });
  const close = async () => {
    await server.close();
    if (home === undefined) rmSync(folder, { recursive: true, force: true });
  };
  return { url: server.url, home: folder, close };
}
