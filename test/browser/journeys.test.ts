import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith, heddle } from '../heddle.ts';
import { eventually, openGallery, openProgram, shareBrowser } from './window.ts';

shareBrowser();

test('a thread race: open a sample, explore, step back, perturb, export, reopen', async () => {
  const window = await openGallery({ width: 1280, height: 720 });
  const { page } = window;
  await window.sample('Bank');
  await window.outcome.toContain('Alice has 110 and Bob has 175');

  await window.explore();
  await window.outcome.toContain('Failed AssertionError: Bob should have both of his cheques');
  await window.shows('.story-summary').toContain('stale read');
  await window.step.toMatch(/reads 100 from balances\[1\] bank\.mjs:11/);
  await window.line('const balance =').toMatch(/◂ main\.\d.*reads 100/);
  const failing = await window.hash();

  await window.press(']');
  await window.variables.toContain('balance: 100');
  await window.press('[');
  await window.variables.toContain('balance: undefined');

  const target = page.locator('.target');
  const other = await target.innerText();
  expect(['125', '150']).toContain(other);
  await target.click();
  await window.step.toContain(`reads ${other} from balances[1]`);
  await window.outcome.toBe('Passed Alice has 110 and Bob has 175');
  await window.press('u');
  await eventually(() => window.hash()).toBe(failing);

  await window.button('Export').click();
  await window.shows('[aria-label="Included"]').toContain('bank.mjs');
  await page.getByLabel('Note').fill('Look at <b>line 11</b>');
  const [download] = await Promise.all([page.waitForEvent('download'), window.button('Download').click()]);
  const path = join(folderWith(), 'sent.heddle');
  await download.saveAs(path);
  expect(heddle(['replay', path, '--json']).json).toMatchObject({ status: 'failure', traceHash: failing });

  await page.keyboard.press('ControlOrMeta+o');
  await page.locator('input[type=file]').setInputFiles(path);
  await window.shows('.app > .banner').toContain('None of its code has run. Note: “Look at <b>line 11</b>”');
  await window.schedules.toEqual(['bug 1', 'nearest pass']);
  await eventually(() => window.hash()).toBe(failing);
  await window.shows('.story-summary').toContain('stale read');
  await window.line('const balance =').toContain('reads 100');

  await page.locator('.target').click();
  await window.button('Cancel').click();
  await window.schedules.toHaveLength(2);
  await page.locator('.target').click();
  await window.button('Run its code').click();
  await window.step.toContain(`reads ${other} from balances[1]`);
  await window.outcome.toMatch(/^Passed/);
  await window.variables.toContain('account: 1');
});

test('a deadlock: the wait-for graph, the locks, a prevented move and a way out', async () => {
  const window = await openGallery();
  const { page } = window;
  await window.sample('Warehouse');
  await window.explore();
  await window.outcome.toMatch(/^Deadlock/);
  const graph = await page.locator('.wait-graph svg').getAttribute('aria-label');
  expect(graph).toContain('main.0 waits for the lock bays[1], held by main.1');
  expect(graph).toContain('main.1 waits for the lock bays[0], held by main.0');

  await page.locator('.wait-graph').getByRole('button', { name: 'main.0' }).click();
  await window.stack.toMatch(/^lock warehouse\.mjs:7 \| move warehouse\.mjs:17/);
  await window.variables.toContain('bay: 1');
  await eventually(async () => (await window.texts('.lock')).sort()).toEqual([
    'bays[0] main.0 main.1 waits',
    'bays[1] main.1 main.0 waits',
  ]);

  await window.press('ArrowLeft');
  const sleeper = page.locator('[aria-label="Threads"] .row', { hasText: 'waits on' });
  await sleeper.hover();
  await sleeper.getByRole('button', { name: /^Run main\.\d next$/ }).click();
  await window.shows('.step-prevented').toMatch(/main\.\d cannot move at step \d+: it waits on bays/);

  await page.locator('.story-switch').click();
  await page
    .locator('.chips')
    .getByRole('button', { name: /^Run main\.\d next$/ })
    .click();
  await window.outcome.toBe('Passed The bays hold 17 and 23 pallets');
});

test('an async race: task lanes, another value for a variable, and another event', async () => {
  const window = await openGallery();
  const { page } = window;
  await window.sample('Checkout');
  await eventually(() => window.texts('.gutter-row')).toEqual(['main', 'top level', 'customer #1', 'customer #2']);
  await window.step.toContain("customer #2 reads 0 from stock.get('lamp')");
  await window.variables.toContain("customer: 'Ben'");
  await window.press('j');
  await window.step.toContain("customer #1 writes 0 to stock.get('lamp')");
  await window.variables.toEqual(expect.arrayContaining(["customer: 'Ada'", 'left: 1']));
  await page.locator('[aria-label="Async tasks under way"]').getByRole('button', { name: 'customer #2' }).click();
  await window.variables.toContain("name: 'Ben'");

  await page.locator('.schedule-title').click();
  await page.locator('.target', { hasText: '1' }).click();
  await window.step.toContain("customer #2 reads 1 from stock.get('lamp')");
  await window.outcome.toMatch(/^Failed AssertionError/);

  await window.button('Minimise').click();
  await window.shows('.story-summary').toContain('nearest passing schedule');
  await window.shows('.story-events').toMatch(/customer #2 reads 1 from stock\.get\('lamp'\)/);
  await page.locator('.story-switch').click();
  await window.button(/^Deliver next: 1 ms timer/).click();
  await window.step.toContain('runs its 1 ms timer at 1 ms');
});

test('a file race: the read sees an empty file, and can be given the contents', async () => {
  const window = await openGallery();
  await window.sample('File store');
  await window.explore();
  await window.outcome.toContain('Unexpected end of JSON input');
  await window.step.toContain('reads "" from settings.json');
  await window.stack.toMatch(/^load file-store\.mjs:18 \| showPage/);
  await window.shows('[aria-label="Files, by last change"]').toContain('settings.json ""');

  await window.page
    .locator('.chips')
    .getByRole('button', { name: /^Read .*dark/ })
    .click();
  await window.step.toMatch(/reads .*"dark".* from settings\.json/);
  await window.outcome.toBe('Passed The page is dark');
});

test('a bug inside node_modules, exported and dropped on the window with its folder gone', async () => {
  const { window, page, folder } = await openProgram({
    'app.mjs': `
      import assert from 'node:assert/strict';
      import { once } from 'node:events';
      import { isMainThread, Worker, workerData } from 'node:worker_threads';
      import tickets from 'tickets';
      if (isMainThread) {
        const counter = new Int32Array(new SharedArrayBuffer(4));
        const start = () => once(new Worker(new URL(import.meta.url), { workerData: counter }), 'message');
        const [[first], [second]] = await Promise.all([start(), start()]);
        assert.notEqual(first, second, 'one ticket was sold twice' + (process.env.PATH ? '' : '!'));
      } else {
        (await import('node:worker_threads')).parentPort.postMessage(tickets.take(workerData));
      }`,
    'unrelated.txt': 'secret',
    'node_modules/tickets/package.json': '{"name": "tickets", "main": "take.js"}',
    'node_modules/tickets/take.js':
      'exports.take = function take(counter) {\n  const ticket = Atomics.load(counter, 0);\n  Atomics.store(counter, 0, ticket + 1);\n  return ticket;\n};\n',
  });
  await window.explore();
  await window.outcome.toContain('one ticket was sold twice');
  await window.step.toContain('reads 0 from counter[0] take.js:2');
  await window.shows('.editor-tab[data-active=true]').toBe('take.js tickets');
  await window.line('Atomics.load').toContain('reads 0');
  await window.stack.toMatch(/^take take\.js:2 \| .*app\.mjs:12/);

  await window.button('Export').click();
  await window.shows('[aria-label="Included"]').toMatch(/PATH environment variable.*node_modules.tickets.take\.js/);
  expect(await window.text('[aria-label="Included"]')).not.toContain('unrelated');
  await page.getByLabel('Name', { exact: true }).fill('tickets');
  await window.button('Save in .heddle/').click();
  await window.tab('Packages');
  await window.shows('section[aria-label="Packages"]').toBe('tickets.heddle');

  const bytes = [...readFileSync(join(folder, '.heddle/tickets.heddle'))];
  const dataTransfer = await page.evaluateHandle((sent) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([new Uint8Array(sent)], 'dropped.heddle'));
    return transfer;
  }, bytes);
  await page.locator('.toolbar').dispatchEvent('drop', { dataTransfer });
  await window.shows('.app > .banner').toContain('dropped.heddle');
  rmSync(join(folder, 'node_modules'), { recursive: true });
  await window.line('Atomics.load').toContain('reads 0');
  await page.locator('.target').click();
  await window.button('Run its code').click();
  await window.step.toContain('reads 1 from counter[0]');
  await window.outcome.toBe('Passed');
});
