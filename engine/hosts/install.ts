import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { HeddleError } from '../protocol/error.ts';

let root: string | undefined;

/** The folder that Heddle is installed in, whether this code runs from dist/ or from source. */
export function installRoot(): string {
  root ??= findRoot(dirname(fileURLToPath(import.meta.url)));
  return root;
}

function findRoot(folder: string): string {
  if (existsSync(join(folder, 'dist', 'host.cjs'))) return folder;
  if (dirname(folder) === folder) throw new HeddleError('internal', 'Heddle is not built: run npm ci');
  return findRoot(dirname(folder));
}

/** The path of a built file, such as a worker's entry. */
export function builtFile(name: string): string {
  return join(installRoot(), 'dist', name);
}
