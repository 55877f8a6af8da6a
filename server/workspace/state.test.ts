import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { folderWith, ROOT } from '../../test/heddle.ts';
import { folderSchema, preferencesSchema } from '../contract/state.ts';
import { StateStore } from './state.ts';

const FIXTURE = readFileSync(join(ROOT, 'test/fixtures/ide-v1.json'), 'utf8');

function storeWith(text: string) {
  const home = folderWith({ 'ide.json': text });
  return { home, store: new StateStore(home), read: (name = 'ide.json') => readFileSync(join(home, name), 'utf8') };
}

test('reads version 1 of its format, and writes it back the same', () => {
  const { store, read } = storeWith(FIXTURE);
  expect(store.folder('/projects/shop').breakpoints[0].condition).toBe('left === 0');
  store.setPreferences({ seconds: 12 });
  expect(JSON.parse(read())).toEqual(JSON.parse(FIXTURE));
  expect(store.warning).toBeUndefined();
});

test('a bad hand edit costs only its own field, and the original is kept', () => {
  const edited = FIXTURE.replace('"light"', '"purple"').replace('"kind": "folder"', '"kind": 7');
  const { store, read } = storeWith(edited);
  expect(store.preferences).toMatchObject({ theme: 'system', strategy: 'pct' });
  expect(store.recents).toHaveLength(2);
  expect(store.drafts['/projects/shop/orders.mjs'].text).toBe('// not saved yet\n');
  expect(store.warning).toContain('ide.json.bak');
  store.setPreferences({ theme: 'dark' });
  expect(read('ide.json.bak')).toBe(edited);
});

test('a file that is not JSON is set aside, and one from a newer Heddle is not touched', () => {
  const cut = storeWith(FIXTURE.slice(0, 300));
  cut.store.addRecent({ path: '/a', kind: 'folder' });
  expect(cut.store.recents).toEqual([{ path: '/a', kind: 'folder' }]);
  expect(cut.read('ide.json.bak')).toBe(FIXTURE.slice(0, 300));

  const newer = FIXTURE.replace('"version": 1', '"version": 2');
  const { store, read } = storeWith(newer);
  store.setPreferences({ theme: 'dark' });
  expect(read()).toBe(newer);
  expect(store.warning).toContain('newer Heddle');
});

test('two running IDEs keep each other’s changes', () => {
  const { home, store } = storeWith('{}');
  const other = new StateStore(home);
  store.setDraft('/a', { text: 'a', base: '' });
  other.setDraft('/b', { text: 'b', base: '' });
  store.setDraft('/a', null);
  expect(Object.keys(other.drafts)).toEqual(['/b']);
});

test('whatever JSON stands in any field, what is read is valid', () => {
  const keys = [...new Set(FIXTURE.match(/(?<=")[\w/.]+(?=":)/g))];
  fc.assert(
    fc.property(fc.constantFrom(...keys), fc.jsonValue(), (broken, junk) => {
      const { store } = storeWith(JSON.stringify(JSON.parse(FIXTURE), (key, value) => (key === broken ? junk : value)));
      preferencesSchema.parse(store.preferences);
      folderSchema.parse(store.folder('/projects/shop'));
      expect(Object.values(store.drafts).every(({ text }) => typeof text === 'string')).toBe(true);
    }),
    { seed: 5, numRuns: 150 },
  );
});
