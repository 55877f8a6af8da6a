// A supervisor stops its helper, which may be in the middle of saving a score table. The table must still load.
import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

function save(file, scores) {
  writeFileSync(file, JSON.stringify(scores));
}

async function supervise() {
  const folder = mkdtempSync(join(tmpdir(), 'scores-'));
  const file = join(folder, 'scores.json');
  save(file, { ada: 1 });
  const helper = fork(new URL(import.meta.url), [file]);
  await once(helper, 'message');
  helper.send({ ada: 2 });
  await sleep(50);
  helper.kill('SIGKILL');
  await once(helper, 'exit');
  const text = readFileSync(file, 'utf8');
  rmSync(folder, { recursive: true });
  assert.match(text, /^\{"ada":[12]\}$/, 'the table should be the old one or the new one');
  console.log('The table is whole');
}

if (process.send) {
  process.on('message', (scores) => save(process.argv[2], scores));
  process.send('ready');
} else {
  await supervise();
}
