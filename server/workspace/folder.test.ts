import { chmodSync, existsSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { folderWith } from '../../test/heddle.ts';
import { Folder } from './folder.ts';

function setUp() {
  const base = folderWith({ 'project/a.txt': 'one', 'project/lib/b.txt': 'two', 'project-secret/key': 'secret' });
  return { base, root: join(base, 'project'), folder: new Folder(join(base, 'project')) };
}

test('refuses paths that lead out, however they are spelt', () => {
  const { base, folder } = setUp();
  for (const path of [
    '../project-secret/key',
    join(base, 'project-secret/key'),
    'lib/../../project-secret/key',
    '..',
    'a\0',
  ]) {
    expect(() => folder.read(path), path).toThrow('outside the opened folder');
    expect(() => folder.list(path), path).toThrow('outside the opened folder');
    expect(() => folder.save(path, 'x', null), path).toThrow('outside the opened folder');
  }
  expect(folder.read('lib/../a.txt').text).toBe('one');
  expect(folder.save('..dots', 'x', null).saved).toBe(true);
});

test('saves only over the version that was read', () => {
  const { root, folder } = setUp();
  const { version } = folder.read('a.txt');
  writeFileSync(join(root, 'a.txt'), 'ONE');
  const refused = folder.save('a.txt', 'mine', version);
  expect(refused.saved).toBe(false);
  expect(folder.save('a.txt', 'mine', null).saved).toBe(false);
  expect(readFileSync(join(root, 'a.txt'), 'utf8')).toBe('ONE');
  expect(folder.save('a.txt', 'mine', refused.version)).toEqual({ saved: true, version: folder.read('a.txt').version });
  expect(readdirSync(root)).toEqual(['a.txt', 'lib']);
});

test('does not open for editing what would not be saved back the same', () => {
  const folder = new Folder(folderWith({ latin: new Uint8Array([0x63, 0xe9]), marked: '\uFEFFtext' }));
  expect(() => folder.read('latin')).toThrow('not UTF-8');
  expect(folder.read('marked').text).toBe('\uFEFFtext');
});

describe.skipIf(process.platform === 'win32')('links and modes', () => {
  test('follows a link only if it stays inside', () => {
    const { base, root, folder } = setUp();
    symlinkSync(join(base, 'project-secret'), join(root, 'out'));
    symlinkSync(join(base, 'project-secret/key'), join(root, 'key'));
    symlinkSync(join(base, 'project-secret/new'), join(root, 'dangling'));
    symlinkSync('lib/b.txt', join(root, 'in'));
    for (const path of ['out/key', 'key', 'dangling', 'out/new']) {
      expect(() => folder.read(path), path).toThrow('outside the opened folder');
      expect(() => folder.save(path, 'x', null), path).toThrow('outside the opened folder');
    }
    expect(existsSync(join(base, 'project-secret/new'))).toBe(false);
    expect(folder.list('.').map(({ name }) => name)).toEqual(['lib', 'a.txt', 'in']);
    expect(folder.walk()).toEqual([join(root, 'a.txt'), join(root, 'lib/b.txt')]);
    folder.save('in', 'changed', folder.read('in').version);
    expect(readFileSync(join(root, 'lib/b.txt'), 'utf8')).toBe('changed');
  });

  test('keeps a file’s permissions, and leaves a read-only file alone', () => {
    const { root, folder } = setUp();
    chmodSync(join(root, 'a.txt'), 0o775);
    folder.save('a.txt', 'new', folder.read('a.txt').version);
    expect(statSync(join(root, 'a.txt')).mode & 0o777).toBe(0o775);
    chmodSync(join(root, 'a.txt'), 0o444);
    expect(() => folder.save('a.txt', 'newer', folder.read('a.txt').version)).toThrow('read-only');
  });
});
