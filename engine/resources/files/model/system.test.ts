import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Touches } from '../../../machine/touches.ts';
import { entriesOf } from '../../table.ts';
import { OPEN } from '../calls.ts';
import { FILE_WORDS } from '../words.ts';
import { FILE_MODEL } from './system.ts';

const EPOCH = 1_000_000;
const CREATE = OPEN.create | OPEN.readWrite;

/** The model with one current state. */
function systemOn(disk, ignoresCase = false) {
  let state = FILE_MODEL.initial({ disk, epoch: EPOCH, tmpdir: '/var/tmp', ignoresCase });
  return {
    apply(call, time) {
      const touches = new Touches(time, 'main');
      const applied = FILE_MODEL.apply(state, call, touches);
      state = applied.state;
      return { result: applied.result, reads: touches.reads, writes: touches.writes };
    },
    snapshot: () => state,
    restore(snapshot) {
      state = snapshot;
    },
  };
}

/** A disk from paths to contents. `->` makes a symlink. It records what it is asked. */
function diskOf(files, root = '/', separator = '/') {
  const asked = [];
  const below = (path) => Object.keys(files).filter((file) => file.startsWith(path === root ? path : path + separator));
  return {
    asked,
    entry(path) {
      asked.push(`entry ${path}`);
      const text = files[path];
      const common = { size: text?.length ?? 0, mode: 0o755, mtimeMs: 2 * EPOCH };
      if (text?.startsWith('->')) return { ...common, type: 'symlink', target: text.slice(2) };
      if (text !== undefined) return { ...common, type: 'file' };
      return below(path).length > 0 ? { ...common, type: 'directory' } : null;
    },
    read(path) {
      asked.push(`read ${path}`);
      return files[path] ?? null;
    },
    list(path) {
      asked.push(`list ${path}`);
      const start = path === root ? path.length : path.length + 1;
      return [...new Set(below(path).map((file) => file.slice(start).split(separator)[0]))].sort();
    },
  };
}

/** The same files, whose names are all in lower case, on a disk that ignores case. */
function anyCase(disk) {
  const entry = (path) => {
    const found = disk.entry(path.toLowerCase());
    return found && { ...found, name: path.toLowerCase().split('/').pop() };
  };
  return { ...disk, entry };
}

const setUp = (files = {}, ...style) => setUpOn(diskOf(files, ...style));
const setUpAnyCase = (files) => setUpOn(anyCase(diskOf(files)), true);

function setUpOn(disk, ignoresCase = false) {
  const system = systemOn(disk, ignoresCase);
  const call = (op, fields, time = 0) => {
    const { result } = system.apply({ op, path: '', position: null, mode: 0o755, follow: true, ...fields }, time);
    return result.error ?? result.value;
  };
  const contents = (path) => call('read', { fd: call('open', { path, flags: 0 }), length: 99 });
  return { disk, system, call, contents };
}

test('a snapshot can be restored any number of times, descriptors included', () => {
  const { system, call, contents } = setUp({ '/a': 'disk' });
  const fd = call('open', { path: '/a', flags: OPEN.readWrite });
  const before = system.snapshot();
  call('write', { fd, bytes: 'DI' });
  const after = system.snapshot();
  for (let i = 0; i < 2; i++) {
    system.restore(before);
    expect(call('read', { fd, length: 9 })).toBe('disk');
    call('unlink', { path: '/a' });
    system.restore(after);
    expect(call('read', { fd, length: 9 })).toBe('sk');
    expect(contents('/a')).toBe('DIsk');
  }
});

test('numbers are lowest free first, and a private descriptor takes one only when asked', () => {
  const { call } = setUp({ '/a': 'text' });
  const open = (as) => call('open', { path: '/a', flags: 0, as });
  const [first, hidden, second] = [open(), open('hidden'), open()];
  expect(second).toBe(first + 1);
  call('close', { fd: first });
  expect(call('number', { fd: hidden })).toBe(first);
  expect(call('read', { fd: first, length: 2 }) + call('read', { fd: hidden, length: 2 })).toBe('text');
  call('close', { fd: first });
  expect(call('read', { fd: hidden, length: 2 })).toBe('EBADF');
});

test('times follow the virtual clock, and the disk is never from the future', () => {
  const { call } = setUp({ '/d/a': '' });
  expect(call('stat', { path: '/d/a' }).mtimeMs).toBe(EPOCH);
  call('mkdir', { path: '/d/new' }, 40);
  expect(call('stat', { path: '/d/new' }, 90).birthtimeMs).toBe(EPOCH + 40);
  expect(call('stat', { path: '/d' }, 90).mtimeMs).toBe(EPOCH + 40);
});

test('the temp directory exists, and neither it nor a file that is overwritten is read', () => {
  const { disk, call, contents } = setUp({ '/secret': 'old' });
  expect(call('mkdir', { path: '/var/tmp/work' })).toBe(null);
  call('write', { fd: call('open', { path: '/secret', flags: CREATE | OPEN.truncate }), bytes: 'new' });
  expect(contents('/secret')).toBe('new');
  expect(disk.asked.filter((question) => !question.startsWith('entry'))).toEqual([]);
});

test('permissions are those of the owner', () => {
  const { call } = setUp({ '/d/a': 'text' });
  call('chmod', { path: '/d/a', mode: 0o444 });
  expect(call('open', { path: '/d/a', flags: OPEN.writeOnly })).toBe('EACCES');
  call('chmod', { path: '/d', mode: 0o555 });
  expect(call('unlink', { path: '/d/a' })).toBe('EACCES');
  call('chmod', { path: '/d', mode: 0o666 });
  expect(call('stat', { path: '/d/a' })).toBe('EACCES');
});

test('Windows paths keep their drive and separator', () => {
  const { call, contents } = setUp({ 'C:\\app\\a.txt': 'text' }, 'C:\\', '\\');
  expect(call('rename', { path: 'C:\\app', to: 'C:\\moved' })).toBe(null);
  expect(contents('C:\\moved\\a.txt')).toBe('text');
  expect(call('realpath', { path: 'C:/moved/../moved/a.txt' })).toBe('C:\\moved\\a.txt');
});

test('where case is ignored, two spellings are one file, which keeps its first until it is renamed', () => {
  const { call, contents } = setUpAnyCase({ '/d/a': 'disk' });
  const names = (path) => call('readdir', { path }).names;
  call('write', { fd: call('open', { path: '/D/A', flags: CREATE }), bytes: 'DI' });
  expect([contents('/d/a'), names('/D')]).toEqual(['DIsk', ['a']]);
  call('open', { path: '/d/Éa', flags: CREATE });
  call('open', { path: '/d/éA', flags: CREATE | OPEN.truncate });
  expect(call('mkdir', { path: '/d/ÉA' })).toBe('EEXIST');
  expect(call('realpath', { path: '/D/éa' })).toBe('/d/Éa');
  expect(call('realpath', { path: '/D/éa', keepsCase: true })).toBe('/D/éa');
  call('rename', { path: '/d/A', to: '/d/A' });
  call('rename', { path: '/d', to: '/D' });
  expect([names('/d'), names('/'), contents('/d/a')]).toEqual([['A', 'Éa'], ['D'], 'DIsk']);
  call('unlink', { path: '/d/a' });
  expect([call('access', { path: '/d/A', mode: 0 }), names('/d')]).toEqual(['ENOENT', ['Éa']]);
});

test('calls are described by the last name of their file', () => {
  expect(FILE_WORDS.action({ op: 'write', fd: 20, path: '/d/n.txt', bytes: '42', position: null })).toBe(
    'write "42" to n.txt',
  );
  expect(FILE_WORDS.action({ op: 'close', fd: 20, path: '' })).toBe('close descriptor 20');
});

describe('the names that calls touch', () => {
  const meets = (a, b) => a.writes.some((name) => b.reads.includes(name) || b.writes.includes(name));
  const conflict = (a, b) => meets(a, b) || meets(b, a);

  const path = fc.constantFrom('/a', '/b', '/d', '/d/a', '/d/b', '/d/e', '/d/e/a', '/l', '/l/a', '/b/a', '/d/../a');
  const fd = fc.constantFrom(20, 21, 'p');
  const position = fc.constantFrom(null, 0, 3);
  const flags = fc.constantFrom(0, OPEN.readWrite, CREATE, CREATE | OPEN.truncate, CREATE | OPEN.exclusive, 0o2102);
  const mode = fc.constantFrom(0o755, 0o700, 0o500);
  const shapes = {
    open: { flags, mode, as: fc.constantFrom(undefined, 'p') },
    number: { fd: fc.constant('p') },
    close: { fd },
    read: { fd, position, length: fc.constant(2) },
    write: { fd, position, bytes: fc.constantFrom('x', 'yy') },
    truncate: { fd, length: fc.nat(3) },
    size: { fd },
    beginCopy: { to: path, exclusive: fc.boolean(), as: fc.constant('c') },
    endCopy: { to: path, fd: fc.constant('c') },
    access: { mode: fc.constant(2) },
    mkdir: { mode },
    readdir: { types: fc.boolean() },
    rename: { to: path },
    link: { to: path },
    symlink: { target: path },
    type: { follow: fc.boolean() },
    ...Object.fromEntries(['rmdir', 'unlink', 'readlink', 'realpath'].map((op) => [op, {}])),
  };
  const onInode = { stat: {}, chmod: { mode }, utimes: { atimeMs: fc.nat(1), mtimeMs: fc.nat(1) } };
  const record = (op, fields) => fc.record({ op: fc.constant(op), path, ...fields });
  const anyCall = fc.oneof(
    ...Object.entries(shapes).map(([op, fields]) => record(op, fields)),
    ...Object.entries(onInode).flatMap(([op, fields]) => [
      record(op, { ...fields, fd }),
      record(op, { ...fields, follow: fc.boolean() }),
    ]),
  );

  const sorted = (table) => [...entriesOf(table)].sort(([a], [b]) => (a < b ? -1 : 1));
  const stateOf = ({ inodes, descriptors }) =>
    JSON.stringify([
      sorted(inodes).map(([, inode]) => ({ ...inode, entries: sorted(inode.entries) })),
      sorted(descriptors),
    ]);

  const respelt = (call, at) =>
    at % 2 ? call : { ...call, [at % 4 ? 'path' : 'to']: (at % 4 ? call.path : (call.to ?? '')).toUpperCase() };

  test.each([
    ['matters', setUp, (call) => call],
    ['is ignored', setUpAnyCase, respelt],
  ])('are sound where case %s: two calls with no conflict do the same in either order', (_, setUpDisk, spell) => {
    let independent = 0;
    for (const drawn of fc.sample(fc.array(anyCall, { minLength: 30, maxLength: 30 }), { numRuns: 150, seed: 7 })) {
      const calls = drawn.map(spell);
      const { system, call } = setUpDisk({ '/a': 'alpha', '/d/a': 'inner', '/d/e/a': '', '/l': '->d' });
      call('open', { path: '/a', flags: OPEN.readWrite });
      for (const earlier of calls.slice(0, 12)) system.apply(earlier, 1);
      const start = system.snapshot();
      const inOrder = (first, second) => {
        system.restore(start);
        return { effects: [system.apply(first, 2), system.apply(second, 2)], state: stateOf(system.snapshot()) };
      };
      for (const a of calls.slice(12)) {
        for (const b of calls.slice(12)) {
          const forwards = inOrder(a, b);
          if (conflict(...forwards.effects)) continue;
          independent++;
          const backwards = inOrder(b, a);
          backwards.effects.reverse();
          if (JSON.stringify(backwards) !== JSON.stringify(forwards))
            expect({ a, b, ...backwards }).toEqual({ a, b, ...forwards });
        }
      }
    }
    expect(independent).toBeGreaterThan(20_000);
  });

  test('are fine: work on different files of one directory does not conflict', () => {
    const { system } = setUp({ '/d/shared': 'text' });
    const work = (name) =>
      [
        { op: 'open', path: '/d/shared', flags: 0, mode: 0, as: `${name}0` },
        { op: 'read', path: '', fd: `${name}0`, length: 9, position: null },
        { op: 'open', path: `/d/${name}`, flags: CREATE, mode: 0o644, as: name },
        { op: 'write', path: '', fd: name, bytes: name, position: null },
        { op: 'close', path: '', fd: name },
        { op: 'rename', path: `/d/${name}`, to: `/d/${name}.done` },
      ].map((call) => system.apply(call, 0));
    const [left, right] = [work('left'), work('right')];
    expect([...left, ...right].filter(({ result }) => result.error)).toEqual([]);
    expect(left.some((a) => right.some((b) => conflict(a, b)))).toBe(false);
    expect(conflict(left[2], system.apply({ op: 'readdir', path: '/d', types: false }, 0))).toBe(true);
  });
});
