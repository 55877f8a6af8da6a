import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const ELECTRON_FOLDER = fileURLToPath(new URL('../node_modules/electron/', import.meta.url));

/** Electron's executable, if it has been downloaded. Importing `electron` to ask would start the download. */
export function installedElectron() {
  const note = `${ELECTRON_FOLDER}path.txt`;
  const path = existsSync(note) ? `${ELECTRON_FOLDER}dist/${readFileSync(note, 'utf8').trim()}` : undefined;
  return path !== undefined && existsSync(path) ? path : undefined;
}

export const hasDisplay = () =>
  process.platform !== 'linux' || Boolean(process.env.DISPLAY || process.env.WAYLAND_DISPLAY);

/** Chromium will not start as root with its sandbox on. */
export const rootFlags = () => (process.getuid?.() === 0 ? ['--no-sandbox'] : []);
