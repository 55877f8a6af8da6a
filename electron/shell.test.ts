import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { COMMANDS } from '../server/contract/commands.ts';
import { folderWith, ROOT } from '../test/heddle.ts';
import { COMMAND_CHANNEL, OPEN_CHANNEL } from './channels.ts';
import { FakeElectron } from './fake-platform.ts';
import { Shell } from './shell.ts';

const URL = 'http://127.0.0.1:5000/token/';

async function launch({ folder = folderWith(), system = 'linux', args = [], prepare = () => {} } = {}) {
  const electron = new FakeElectron(folder, system, args);
  prepare(electron);
  new Shell(electron.platform).start();
  await new Promise(setImmediate);
  electron.serverEvents.emit('message', { url: URL });
  return { electron, folder, window: electron.windows[0] };
}

const itemsOf = (menu) => menu.flatMap((item) => [item, ...itemsOf(item.submenu ?? [])]);

test('the window is sandboxed, cannot leave its page, and gets no permission but the clipboard', async () => {
  const { electron, window } = await launch();
  expect(window.options.webPreferences).toMatchObject({
    sandbox: true,
    contextIsolation: true,
    nodeIntegration: false,
  });
  expect(window.frame.url).toBe(URL);
  const isStopped = (event, url) => {
    const preventDefault = vi.fn();
    window.pageEvents.emit(event, { url, preventDefault });
    return preventDefault.mock.calls.length > 0;
  };
  expect(isStopped('will-frame-navigate', URL)).toBe(false);
  expect(isStopped('will-frame-navigate', 'file:///dropped.heddle')).toBe(true);
  expect(isStopped('will-redirect', 'http://127.0.0.1:50001/token/')).toBe(true);
  expect(window.onWindowOpen({ url: URL })).toEqual({ action: 'deny' });
  expect(['media', 'openExternal', 'clipboard-read'].filter(electron.allows)).toEqual(['clipboard-read']);
});

test('only well-formed requests from the top frame of its own page are answered', async () => {
  const { electron, window } = await launch();
  const request = { type: 'chooseToOpen', kind: 'file' };
  electron.choice = '/projects/bank.ts';
  expect(await electron.request(request)).toBe('/projects/bank.ts');
  await expect(electron.request(request, { url: URL })).rejects.toThrow('may not use the shell');
  await expect(electron.request(request, null)).rejects.toThrow('may not use the shell');
  await expect(electron.request({ type: 'savePackage', name: 'a', bytes: 'text' })).rejects.toThrow();
  window.frame.url = 'about:blank';
  await expect(electron.request(request)).rejects.toThrow('may not use the shell');
});

test('a package is written where the person chose, and nowhere if they cancel', async () => {
  const { electron, folder } = await launch();
  const request = { type: 'savePackage', name: '../bug.heddle', bytes: Uint8Array.of(1, 2) };
  expect(await electron.request(request)).toBe(null);
  electron.choice = join(folder, 'chosen.heddle');
  expect(await electron.request(request)).toBe(electron.choice);
  expect([...readFileSync(electron.choice)]).toEqual([1, 2]);
});

test('a file from the command line opens once the page is listening', async () => {
  const { electron, folder, window } = await launch({ args: ['--no-sandbox', 'bug.heddle'] });
  expect(window.sent).toEqual([]);
  await electron.request({ type: 'listening' });
  await electron.request({ type: 'listening' });
  expect(window.sent).toEqual([[OPEN_CHANNEL, join(folder, 'bug.heddle')]]);
});

test('a second instance hands its file to the first and quits', async () => {
  const first = await launch();
  await first.electron.request({ type: 'listening' });
  const second = await launch({
    args: ['b.heddle'],
    prepare: (fake) => Object.assign(fake, { isFirstInstance: false }),
  });
  expect(second.electron).toMatchObject({ quits: 1, windows: [] });
  first.window.state = 'minimized';
  first.electron.appEvents.emit('second-instance', {}, [], '/', second.electron.lockData);
  expect(first.window).toMatchObject({
    state: 'shown',
    focuses: 1,
    sent: [[OPEN_CHANNEL, join(second.folder, 'b.heddle')]],
  });
});

test('on macOS the app outlives its window, and a double click makes another', async () => {
  const { electron, window } = await launch({ system: 'darwin' });
  window.events.emit('closed');
  electron.appEvents.emit('window-all-closed');
  electron.appEvents.emit('open-file', { preventDefault() {} }, '/bugs/a.heddle');
  await electron.request({ type: 'listening' });
  expect(electron.quits).toBe(0);
  expect(electron.windows[1].sent).toEqual([[OPEN_CHANNEL, '/bugs/a.heddle']]);
});

test('the window comes back where it was, unless that screen has gone', async () => {
  const { folder, window } = await launch();
  const bounds = { x: 1000, y: 40, width: 910, height: 700 };
  Object.assign(window, { bounds, maximized: true });
  window.events.emit('close');
  const again = await launch({ folder });
  again.window.events.emit('ready-to-show');
  expect(again.window).toMatchObject({ options: bounds, maximized: true, state: 'shown' });
  const areas = [{ x: 0, y: 0, width: 1024, height: 768 }];
  const smaller = await launch({ folder, prepare: (fake) => Object.assign(fake, { areas }) });
  expect(smaller.window.options.x).toBeUndefined();
});

test('stored state of format 1 opens, and a bad part of it loses only that part', async () => {
  const stored = readFileSync(join(ROOT, 'test/fixtures/shell-v1.json'), 'utf8');
  const { electron, folder, window } = await launch({ folder: folderWith({ 'shell.json': `\uFEFF${stored}` }) });
  expect(window.options).toMatchObject({ x: 60, y: 40, width: 1300, height: 800 });
  expect(itemsOf(electron.menu).map((item) => item.label)).toContain('/projects/bank');
  writeFileSync(join(folder, 'shell.json'), stored.replace('1300', '"wide"'));
  const edited = await launch({ folder });
  expect(edited.window.options.width).toBe(1440);
  expect(itemsOf(edited.electron.menu).map((item) => item.label)).toContain('/projects/bank');
});

test('the menu has every command, and the recent files', async () => {
  const { electron, window } = await launch({ system: 'win32' });
  await electron.request({ type: 'listening' });
  await electron.request({ type: 'opened', path: '/r&d/a.js' });
  const find = (key, value) => itemsOf(electron.menu).find((item) => item[key] === value);
  expect(Object.keys(COMMANDS).filter((id) => !find('id', id))).toEqual([]);
  expect(find('id', 'file.save').accelerator).toBe('CommandOrControl+S');
  expect(find('id', 'view.fit').accelerator).toBeUndefined();
  find('id', 'step.over').click();
  find('label', '/r&&d/a.js').click();
  expect(window.sent).toEqual([
    [COMMAND_CHANNEL, 'step.over'],
    [OPEN_CHANNEL, '/r&d/a.js'],
  ]);
  expect(electron.systemRecents).toEqual(['/r&d/a.js']);
  find('label', 'Clear the list').click();
  expect([find('label', 'Open recent').enabled, electron.systemRecents]).toEqual([false, []]);
});

test('quitting waits for the server, and a server that dies is reported', async () => {
  const { electron } = await launch();
  const preventDefault = vi.fn();
  electron.appEvents.emit('will-quit', { preventDefault });
  expect([preventDefault.mock.calls.length, electron.toServer, electron.quits]).toEqual([1, ['close'], 0]);
  electron.serverEvents.emit('exit', 0);
  electron.appEvents.emit('will-quit', { preventDefault });
  expect([preventDefault.mock.calls.length, electron.quits, electron.errors]).toEqual([1, 1, []]);

  const crashed = await launch();
  crashed.electron.serverEvents.emit('exit', 9);
  expect(crashed.electron).toMatchObject({ quits: 1, errors: ['Its server stopped with code 9.'] });
});
