import { accessSync, constants, existsSync, mkdtempSync, readdirSync, rmdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export const DEFAULT_FOLDER = '.heddle';

function isWritable(folder: string): boolean {
  try {
    accessSync(folder, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** Where packages go. In a read-only folder the default gives way to a private temporary one, so that no bug is lost. */
export function packageFolder(out: string): string {
  if (out !== DEFAULT_FOLDER || isWritable(existsSync(out) ? out : '.')) return out;
  const folder = mkdtempSync(join(tmpdir(), 'heddle-'));
  process.once('exit', () => {
    if (existsSync(folder) && readdirSync(folder).length === 0) rmdirSync(folder);
  });
  return folder;
}
