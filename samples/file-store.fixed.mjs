// Settings are kept as JSON in a file. One request saves them while another loads them.
// Fixed: new contents go to a temporary file, which is then renamed over the old one.
import assert from 'node:assert/strict';
import { mkdtemp, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

class FileStore {
  constructor(path) {
    this.path = path;
  }

  async save(value) {
    const draft = `${this.path}.draft`;
    await writeFile(draft, JSON.stringify(value));
    await rename(draft, this.path);
  }

  async load() {
    return JSON.parse(await readFile(this.path, 'utf8'));
  }
}

const folder = await mkdtemp(join(tmpdir(), 'store-'));
const store = new FileStore(join(folder, 'settings.json'));

async function showPage() {
  await sleep(30);
  return store.load();
}

try {
  await store.save({ theme: 'light' });
  const [, settings] = await Promise.all([store.save({ theme: 'dark' }), showPage()]);
  assert.match(settings.theme, /^(light|dark)$/);
  console.log(`The page is ${settings.theme}`);
} finally {
  await rm(folder, { recursive: true, force: true });
}
