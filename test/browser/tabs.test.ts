import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually, openProgram, program, shareBrowser } from './window.ts';

shareBrowser();

const COUNTER = { 'counter.mjs': program('counter.mjs') };

test('Communication, Output, Races, Compare and Exploration show the run’s own values', async () => {
  const { window, page } = await openProgram(COUNTER);
  await window.run();

  await window.tab('Communication');
  const pairs = () => window.texts('section[aria-label="Pairs"] .row');
  await eventually(pairs).toHaveLength(4);
  await window.button('1 pair from main.0 to main.1').click();
  await eventually(pairs).toEqual([expect.stringMatching(/main\.0 writes 6 to total\[0\] \d+ main\.1 reads 6 from/)]);
  await window.button('By location').click();
  await eventually(async () =>
    (await window.text('[aria-label="Access order"]')).match(/(reads|writes) \d+/g)?.join(),
  ).toBe('reads 0,writes 2,reads 2,writes 6,reads 6,writes 106,reads 106,reads 106');

  await window.tab('Output');
  await page.locator('.output-line', { hasText: 'total 106' }).click();
  await window.step.toContain('main prints "total 106"');

  await window.tab('Races');
  const race = page.locator('.race-row', { hasText: 'reads 6' });
  await eventually(async () => (await race.innerText()).replace(/\s+/g, ' ')).toMatch(
    /main\.0 writes 6 to total\[0\] counter\.mjs:13 clock ⟨5, 0⟩ \d+ main\.1 reads 6 from total\[0\] counter\.mjs:12 clock ⟨0, 2⟩/,
  );
  await race.getByRole('button', { name: 'Flip' }).click();
  await window.step.toContain('main.1 reads 2 from total[0]');
  await window.outcome.toMatch(/^Failed/);

  await window.tab('Compare');
  await window.shows('.compare-row[data-parting=true]').toMatch(/main\.1 starts \d+ main\.0 writes 6 to total\[0\]/);
  await window.shows('.compare-chart h3').toMatch(/0\.25 ND/);
  await window.button('Pairs that differ').click();
  await window
    .shows('section[aria-label="Pairs that differ"]')
    .toMatch(/main\.1 reads 2 from total\[0\] ← main\.0 \d+ main\.1 reads 6/);
  await page
    .getByRole('button', { name: /main\.1 reads 6/ })
    .first()
    .click();
  await window.outcome.toBe('Passed total 106');

  // Once main.0 has made both of its additions, nothing can go wrong.
  await window.press('e');
  await window.shows('.exploration-bar').toMatch(/^Verified auto, from step \d+/);
  await window.shows('[aria-label="Outcomes"] code').toBe('total 106');
  await window.press('Home', 'e');
  await window.schedules.toContain('bug 1');
  await window.tab('Exploration');
  await window.shows('.exploration-bar').toMatch(/^Bug found/);
  await window.shows('[aria-label="Rounds"] tbody tr').toMatch(/^\d+ \d+ \w+/);
});

test('Modes shows quanta, the token and squashes, and steers round a bug in a library', async () => {
  const { window, page, folder } = await openProgram({
    'tally.mjs': `
      import assert from 'node:assert/strict';
      import { once } from 'node:events';
      import { isMainThread, Worker, workerData } from 'node:worker_threads';
      if (isMainThread) {
        const tally = new Int32Array(new SharedArrayBuffer(4));
        const start = () => once(new Worker(new URL(import.meta.url), { workerData: tally }), 'exit');
        await Promise.all([start(), start()]);
        assert.equal(tally[0], 600);
        console.log('all counted');
      } else {
        for (let i = 0; i < 300; i++) workerData[0]++;
      }`,
  });
  await window.tab('Modes');
  await window.button('Compare modes').click();
  const rows = () => window.texts('[aria-label="The modes on this program"] tbody tr');
  await eventually(async () => (await rows()).map((row) => row.split(' ')[0])).toEqual([
    'serial',
    'shtab',
    'tm',
    'tmfwd',
    'turns',
  ]);
  const [serial, , tm] = (await rows()).map((row) => row.split(' '));
  expect(serial.slice(3, 5)).toEqual(['0%', '0']);
  expect(Number(tm[4])).toBeGreaterThan(0);

  await window.button('tm').click();
  await window.shows('.modes-line').toContain(`${tm[1]} quanta ${tm[3]} parallel ${tm[4]} squashed`);
  await window.outcome.toMatch(/^Failed/);
  await window.shows('.gutter-row').toMatch(/^token/);
  await page.locator('.quanta [data-part=squashed]').first().click();
  await window.shows('.step-remark').toContain('Squashed after');

  await window.explore();
  await window.button('Add this bug to a library…').click();
  await window.button('Add').click();
  await window.shows('.notice').toMatch(/^Added [\da-f]{12}/);
  expect(readFileSync(join(folder, '.heddle/bugs.json'), 'utf8')).toContain('tally.mjs');

  await window.tab('Modes');
  await page.getByLabel('Avoid known bugs').check();
  await window.button('Run under tm').click();
  await window.outcome.toBe('Passed all counted');
  await window.shows('.modes-line').toContain('Steered round a known bug');
  await window.shows('.step-remark[data-kind=steer]').toMatch(/main\.\d/);
});

test('Exploration says what a proof rests on', async () => {
  const { window } = await openProgram({
    'log.mjs': `
      import fs from 'node:fs';
      const db = { async get() { return 1; } };
      fs.writeSync(fs.openSync('log', 'w'), String(await Promise.all([db.get(), db.get()])));`,
  });
  await window.run();
  await window.press('e');
  await window.shows('.exploration-bar h2').toBe('Verified, with caveats');
  await window.shows('[aria-label="Caveats"]').toMatch(/calls to db\.get .* writes were never short \(log\.mjs:\d\)/);
});
