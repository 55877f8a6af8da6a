import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith } from '../../../../test/heddle.ts';
import type { ReplayPackage } from '../../../replay/package.ts';
import { fingerprintOf, locate } from './fingerprint.ts';

function fingerprintFor(platform: string, files: Record<string, string>) {
  const program = { platform, file: Object.keys(files)[0] };
  return fingerprintOf({ program, inputs: { files }, runs: [] } as unknown as ReplayPackage);
}

const FINGERPRINT = fingerprintFor('linux', {
  '/a/app/src/main.js': 'main\n',
  '/a/app/lib/b.ts': 'b\n',
  '/a/node_modules/c/index.js': 'c\n',
  '/a/app/data.txt': 'input',
});

test("a program's hash does not depend on its folder, its system, its data or where its packages are installed", () => {
  const onWindows = fingerprintFor('win32', {
    'C:\\x\\src\\main.js': 'main\r\n',
    'C:\\x\\node_modules\\c\\index.js': 'c\n',
    'C:\\x\\lib\\b.ts': 'b\r\n',
  });
  expect(onWindows).toEqual(FINGERPRINT);
  expect(fingerprintFor('linux', { '/a/app/src/main.js': 'main\n' }).hash).not.toBe(FINGERPRINT.hash);
});

test('a program is found in another folder, unless one of its files differs', () => {
  const files = { 'p/src/main.js': 'main\n', 'p/lib/b.ts': 'b\r\n', 'node_modules/c/index.js': 'c\n' };
  const folder = folderWith(files);
  const located = locate(FINGERPRINT, join(folder, 'p/src/main.js'));
  expect('paths' in located && located.paths.get('node_modules/c/index.js')).toBe(
    join(folder, 'node_modules/c/index.js'),
  );
  const changed = folderWith({ ...files, 'p/lib/b.ts': 'fixed\n' });
  expect(locate(FINGERPRINT, join(changed, 'p/src/main.js'))).toEqual({ differs: '../lib/b.ts' });
});
