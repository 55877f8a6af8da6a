// `npm start [-- PATH]`: sets up, then opens the desktop app, or the same window in a browser where that cannot be had.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { ELECTRON_FOLDER, hasDisplay, installedElectron, rootFlags } from './electron-binary.mjs';
import { setUp } from './setup.mjs';

const DOWNLOAD_PATIENCE_MS = 180_000;
/** An app that fails sooner than this never showed its window. */
const START_MS = 5000;

const root = fileURLToPath(new URL('..', import.meta.url));
const args = process.argv.slice(2);

async function launch(command, commandArgs) {
  const child = spawn(command, commandArgs, { stdio: 'inherit', cwd: process.env.INIT_CWD ?? root });
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => child.kill(signal));
  const [code] = await once(child, 'exit');
  return child.killed ? 0 : (code ?? 1);
}

/** Runs the desktop app, or returns why it cannot. */
async function tryDesktop() {
  if (args.some((argument) => argument.startsWith('--'))) return 'Flags are for `heddle ide`';
  if (!hasDisplay()) return 'There is no display for Electron';
  if (!installedElectron()) {
    spawnSync(process.execPath, [`${ELECTRON_FOLDER}install.js`], { stdio: 'ignore', timeout: DOWNLOAD_PATIENCE_MS });
  }
  const electron = installedElectron();
  if (!electron) return "Electron's binary could not be downloaded";
  const began = Date.now();
  const code = await launch(electron, [root, ...args, ...rootFlags()]);
  if (code !== 0 && Date.now() - began < START_MS) return 'Electron did not start';
  return process.exit(code);
}

setUp();
console.error(`${await tryDesktop()}, so Heddle opens in your browser.`);
process.exit(await launch(process.execPath, [`${root}dist/cli.js`, 'ide', ...args]));
