import { mkdir, mkdtemp, readFile, rm, rmdir, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pRetry from 'p-retry';

const folder = await mkdtemp(join(tmpdir(), 'retry-'));
const [lock, counter] = [join(folder, 'lock'), join(folder, 'counter')];
await writeFile(counter, '0');

async function increment() {
  await pRetry(() => mkdir(lock), { retries: 10, minTimeout: 20, randomize: true });
  await writeFile(counter, String(Number(await readFile(counter, 'utf8')) + 1));
  await rmdir(lock);
}

await Promise.all([increment(), increment(), increment()]);
console.log(await readFile(counter, 'utf8'));
await rm(folder, { recursive: true });
