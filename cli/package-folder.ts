import { accessSync, constants, existsSync, mkdtempSync, readdirSync, rmdirSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { HeddleError } from '../engine/protocol/error.ts';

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
  let existing = resolve(out);
  while (!existsSync(existing) && dirname(existing) !== existing) existing = dirname(existing);
  const isFolder = statSync(existing, { throwIfNoEntry: false })?.isDirectory() === true;
  if (isFolder && isWritable(existing)) return out;
  // Said now, and not after the search, when the bug would be lost.
  const cause = isFolder ? 'cannot be written' : 'is not a folder';
  if (out !== DEFAULT_FOLDER) throw new HeddleError('usage', `Packages cannot go into ${out}: ${existing} ${cause}`);
  let folder: string;
  try {
    folder = mkdtempSync(join(tmpdir(), 'heddle-'));
  } catch {
    // With nowhere to write, a bug is still reported, and says why it has no package.
    return out;
  }
  process.once('exit', () => {
    if (existsSync(folder) && readdirSync(folder).length === 0) rmdirSync(folder);
  });
  return folder;
}
