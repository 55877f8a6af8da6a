import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { HeddleError } from '../../protocol/error.ts';

const POLL_MS = 100;

/** Calls back with each line that is added to a file from now on, until the returned function is called. */
export function watchLines(path: string, onLine: (line: string) => void): () => void {
  let offset: number;
  try {
    closeSync(openSync(path, 'a'));
    offset = statSync(path).size;
  } catch (error) {
    throw new HeddleError('io', `Cannot open the control file ${path} (${(error as NodeJS.ErrnoException).code})`);
  }
  const readNew = (): Buffer => {
    const descriptor = openSync(path, 'r');
    try {
      const { size } = fstatSync(descriptor);
      // Emptied, so whatever is there now is new.
      if (size < offset) offset = 0;
      const bytes = Buffer.alloc(size - offset);
      return bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, offset));
    } finally {
      closeSync(descriptor);
    }
  };
  const timer = setInterval(() => {
    let added: Buffer;
    try {
      added = readNew();
    } catch {
      offset = 0;
      return;
    }
    const whole = added.subarray(0, added.lastIndexOf('\n') + 1);
    offset += whole.length;
    // Commands are ASCII, and PowerShell appends UTF-16.
    const lines = whole
      .toString('latin1')
      .replace(/[^ -~\n\t]/g, '')
      .split('\n');
    for (const line of lines) if (line.trim() !== '') onLine(line.trim());
  }, POLL_MS);
  return () => clearInterval(timer);
}
