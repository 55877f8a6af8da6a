// What `npm start` and `npm test` do first, so that each works straight after a clone.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** Runs a shell command, and ends this process if it fails. */
export function run(command) {
  const { status } = spawnSync(command, { stdio: 'inherit', shell: true });
  if (status !== 0) process.exit(status ?? 1);
}

/** Installs the dependencies if they are missing, and builds. */
export function setUp() {
  run(existsSync('node_modules/.package-lock.json') ? 'npm run build' : 'npm ci');
}
