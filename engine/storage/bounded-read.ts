import { readFileSync, statSync } from 'node:fs';
import { HeddleError } from '../protocol/error.ts';

/** Reads a whole file that the user has named, unless it has more than `most` bytes. */
export function readBounded(path: string, most: number, tooLarge: (path: string) => HeddleError): Uint8Array {
  try {
    const stats = statSync(path);
    if (!stats.isFile()) throw new HeddleError('usage', `${path} is not a file`);
    if (stats.size > most) throw tooLarge(path);
    return readFileSync(path);
  } catch (error) {
    if (error instanceof HeddleError) throw error;
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT' || code === 'ENOTDIR') throw new HeddleError('not-found', `No such file: ${path}`);
    throw new HeddleError('io', `Cannot read ${path} (${code})`);
  }
}
