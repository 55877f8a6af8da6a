import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';

/** Whether the folder's dependencies are there, or could be installed. */
export function install(folder) {
  if (!existsSync(join(folder, 'package.json')) || existsSync(join(folder, 'node_modules/.package-lock.json')))
    return true;
  const command = 'npm ci --ignore-scripts --no-audit --no-fund --prefer-offline --fetch-retries=0';
  return spawnSync(command, { cwd: folder, shell: true, timeout: 100_000 }).status === 0;
}
