import { accessSync, rmdirSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname } from 'node:path';
import { expect, test, vi } from 'vitest';
import { DEFAULT_FOLDER, packageFolder } from './package-folder.ts';

// Permission bits do not stop root, so the refusal is staged.
vi.mock('node:fs', async (original) => ({ ...(await original<object>()), accessSync: vi.fn() }));

test('only the default folder gives way, and only where it cannot be written', () => {
  expect(packageFolder(DEFAULT_FOLDER)).toBe(DEFAULT_FOLDER);
  vi.mocked(accessSync).mockImplementation(() => {
    throw new Error('EACCES');
  });
  expect(() => packageFolder('chosen')).toThrow('Packages cannot go into chosen');
  const folder = packageFolder(DEFAULT_FOLDER);
  expect(statSync(folder).isDirectory()).toBe(true);
  expect(dirname(folder)).toBe(tmpdir());
  rmdirSync(folder);
});
