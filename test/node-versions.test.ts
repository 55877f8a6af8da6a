import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, folderWith, ROOT } from './heddle.ts';

/** The path of another version of Node. `.ci/run` sets it. */
const other = process.env.HEDDLE_OTHER_NODE;

const PROGRAMS = [
  'threads/lost-update.mjs',
  'threads/spsc-ring/main.mts',
  'threads/transfer-lock-order.mjs',
  'language/text-mailbox.mjs',
  'messages/terminate-holding-lock.mjs',
  'async/file-counter.mjs',
  'async/double-spend.mjs',
];

const run = (node, ...args) => JSON.parse(spawnSync(node, [CLI, ...args, '--json'], { encoding: 'utf8' }).stdout);

test.skipIf(!other).each(PROGRAMS)('a package of %s made on either Node replays on the other', (program) => {
  for (const [maker, player] of [
    [process.execPath, other],
    [other, process.execPath],
  ]) {
    const out = folderWith();
    const { bugs } = run(maker, 'explore', join(ROOT, 'test/programs/cases', program), '--out', out);
    const path = join(out, readdirSync(out)[0]);
    const { traceHash } = run(maker, 'replay', path, '--show');
    expect(run(player, 'replay', path)).toMatchObject({ status: bugs[0].kind, traceHash });
  }
});
