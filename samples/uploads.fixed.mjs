// Uploaded files are saved under their own name, or under a numbered one if that is taken.
// Fixed: the file is created exclusively, so checking the name and taking it are one step.
import assert from 'node:assert/strict';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const folder = await mkdtemp(join(tmpdir(), 'uploads-'));

async function save(name, contents) {
  for (let copy = 1; ; copy++) {
    const candidate = copy === 1 ? name : `${copy}-${name}`;
    try {
      await writeFile(join(folder, candidate), contents, { flag: 'wx' });
      return candidate;
    } catch (error) {
      if (error.code !== 'EEXIST') throw error;
    }
  }
}

async function upload(contents, arrivesAfter) {
  await sleep(arrivesAfter);
  return save('report.txt', contents);
}

const names = await Promise.all([upload('sales', 1), upload('costs', 30)]);
await rm(folder, { recursive: true });
assert.notEqual(names[0], names[1], 'each upload should have a file of its own');
console.log(`Saved ${names.sort().join(' and ')}`);
