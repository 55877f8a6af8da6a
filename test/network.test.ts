import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith, heddle, node, ROOT } from './heddle.ts';

const programOf = (name: string): string => join(ROOT, 'test/programs/network', `${name}.cjs`);

function explore(file: string, simulations: number) {
  const flags = ['--json', '--jobs', '1', '--simulations', String(simulations), '--out', folderWith()];
  return heddle(['explore', file, ...flags]).json;
}

const fileWith = (source: string): string => join(folderWith({ 'main.cjs': source }), 'main.cjs');

function plainly(file: string): string {
  const { stdout } = node([file]);
  expect(stdout).toMatch(/^done$/m);
  return stdout;
}

test.each(['sockets', 'http', 'tls', 'threads', 'web'])('the program of %s prints what it does on Node', (name) => {
  const { error, bugs, outcomes } = explore(programOf(name), 20);
  expect([error, bugs]).toEqual([undefined, []]);
  expect(outcomes.map(({ stdout }) => stdout)).toEqual([plainly(programOf(name))]);
});
