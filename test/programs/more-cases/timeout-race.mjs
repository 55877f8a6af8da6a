import { readFile } from 'node:fs/promises';

const reading = readFile(new URL(import.meta.url), { signal: AbortSignal.timeout(20) });
console.log(
  await reading.then(
    () => 'read',
    () => 'aborted',
  ),
);
