import { expect, test } from 'vitest';
import { eventually, openProgram, program, shareBrowser } from './window.ts';

shareBrowser();

const COUNTER = { 'counter.mjs': program('counter.mjs') };

test('steps both ways by step, thread, switch and line, and stops at breakpoints and watchpoints', async () => {
  const { window, page } = await openProgram(COUNTER);
  await window.run();
  const hash = await window.hash();
  await window.step.toContain('main.1 reads 6 from total[0]');
  await window.shows('.cell').toBe('total[0] 6 main.0');

  await window.press('j');
  await window.step.toContain('main.0 writes 6 to total[0]');
  await window.shows('.cell').toBe('total[0] 2 → 6 main.0');
  await window.variables.toEqual(expect.arrayContaining(['amount: 2', 'seen: 2', 'extra: 4']));
  await window.press('ArrowLeft', 'ArrowLeft');
  await window.variables.toEqual(expect.arrayContaining(['amount: 1', 'seen: 0']));
  await window.press('Shift+ArrowRight');
  await window.step.toContain('main.1 starts');
  await window.press('Shift+ArrowLeft');
  await window.step.toContain('main.0 starts');

  await window.press(']', 'Shift+F10');
  await window.stack.toMatch(/^add counter\.mjs:11/);
  await window.press('F11');
  await window.stack.toMatch(/^twice counter\.mjs:6 \| add counter\.mjs:11/);
  await window.press('F10');
  await window.variables.toContain('doubled: 2');
  await window.press('Alt+F10');
  await window.variables.toContain('doubled: undefined');
  await window.press('Shift+F11');
  await window.stack.toMatch(/^add counter\.mjs:12/);
  await window.press('Alt+F11');
  await window.stack.toMatch(/^twice counter\.mjs:7/);
  await window.press('Alt+Shift+F11');
  await window.stack.toMatch(/^add counter\.mjs:11/);
  await page.locator('[aria-label="Call stack"] .row').nth(1).click();
  await window.line('add(workerData.total').toContain('◂ main.0');

  const watch = page.getByLabel('Add a watch');
  for (const expression of ['amount * 1000', 'total[0] = 9']) {
    await watch.fill(expression);
    await watch.press('Enter');
  }
  await window
    .shows('[aria-label="Watch"] .variable')
    .toMatch(/^amount \* 1000: 1000 \| total\[0\] = 9: .*side effect/);

  await page.locator('[aria-label="Call stack"] .row').first().click();
  await window.press('F11');
  await window.stack.toMatch(/^twice/);
  await window.line('const doubled').toContain('◂ main.0');
  const line = await page.locator('.view-line', { hasText: 'const doubled' }).boundingBox();
  const margin = await page.locator('.glyph-margin').boundingBox();
  await page.mouse.click((margin?.x ?? 0) + 8, (line?.y ?? 0) + 10);
  await window.press('Home');
  for (const [key, amount] of [
    ['F5', 1],
    ['F5', 2],
    ['F5', 50],
    ['Shift+F5', 2],
  ]) {
    await window.press(key as string);
    await window.variables.toContain(`amount: ${amount}`);
    await window.stack.toMatch(/^twice counter\.mjs:6/);
  }
  await page.mouse.click((margin?.x ?? 0) + 8, (line?.y ?? 0) + 10, { button: 'right' });
  await page.getByLabel('Stop only when').fill('amount > 10');
  await window.button('Set').click();
  await window.press('Home', 'F5');
  await window.variables.toContain('amount: 50');
  await window.shows('.step-remark').toBe('Breakpoint at counter.mjs:6, where amount > 10');

  await page.locator('.cell').hover();
  await window.button('Stop at writes to total[0]').click();
  await window.press('Shift+F5');
  await window.step.toContain('main.0 writes 6 to total[0]');
  await window.press('Shift+F5');
  await window.step.toContain('main.0 writes 2 to total[0]');
  await window.press('End');
  await window.step.toContain('Passed total 106');
  await page.locator('.cell .row-main').click();
  await window.step.toContain('main.1 writes 106 to total[0]');

  await window.run();
  await window.step.toContain('main.1 reads 6');
  expect(await window.hash()).toBe(hash);
  await window.schedules.toEqual(['default']);
});

test('the timeline: tooltips, scrubbing, zooming, dragging a read, and the branch tree', async () => {
  const { window, page } = await openProgram(COUNTER);
  await window.run();
  await eventually(() => window.texts('.target')).toEqual(['0', '2']);
  const read = await window.position();
  const point = await window.pointOf(read, 'main.1');
  await page.mouse.move(point.x, point.y);
  await window.shows('[role=tooltip]').toMatch(/main\.1 reads 6 from total\[0\] Data race with main\.0/);

  const target = await page.locator('.target', { hasText: '2' }).boundingBox();
  await window.drag(point, { x: (target?.x ?? 0) + 9 });
  await window.step.toContain('main.1 reads 2 from total[0]');
  await window.outcome.toContain('102 !== 106');
  await window.schedules.toEqual(['default', 'main.1 reads 2']);

  await window.press('r');
  await page.getByLabel('Name of the schedule').fill('<i>lost</i>');
  await page.keyboard.press('Enter');
  await window.schedules.toEqual(['default', '<i>lost</i>']);
  await window.command('Remove schedule');
  await window.outcome.toBe('Passed total 106');
  await window.press('u');
  await window.schedules.toEqual(['default', '<i>lost</i>']);
  await window.press('u', 'u');
  await window.schedules.toEqual(['default']);
  await window.step.toContain('main.1 reads 6');

  const area = await page.locator('#timeline').boundingBox();
  await window.drag({ x: point.x, y: (area?.y ?? 0) + 8 }, await window.pointOf(3, 'main'));
  await eventually(() => window.position()).toBe(3);
  const range = () => page.locator('#timeline').evaluate(({ dataset }) => [Number(dataset.from), Number(dataset.to)]);
  const [, whole] = await range();
  await page.mouse.move(point.x, point.y);
  await page.mouse.wheel(0, -200);
  await eventually(async () => (await range())[0]).toBeGreaterThan(2);
  const zoomed = await window.pointOf(read, 'main.1');
  expect(Math.abs(zoomed.x - point.x)).toBeLessThan(2);
  await page.mouse.click(zoomed.x, zoomed.y);
  await eventually(() => window.position()).toBe(read);
  await page.locator('.run-map').click({ position: { x: 5, y: 10 } });
  await eventually(async () => (await range())[0]).toBe(0);
  await window.press('f');
  await eventually(range).toEqual([0, whole]);
});

test('a move that a lock prevents says which lock, and who holds it', async () => {
  const { window, page } = await openProgram({ 'locked.mjs': program('locked.mjs') });
  await window.run();
  await window.tab('Communication');
  await page.getByRole('button', { name: /main\.1 reads 1 from total\[0\]/ }).click();
  await window.shows('.lock').toBe('Mutex "total" main.1');
  await page.locator('.obstacle').click();
  await window.shows('.step-prevented').toMatch(/Prevented by synchronisation.*Mutex "total", held by main\.0/);
  await window.schedules.toEqual(['default']);
  await window.button(/^Go to step/).click();
  await window.step.toContain('main.0 acquires Mutex "total"');

  await window.tab('Races');
  await window.shows('.empty-state').toContain('No data races');
  await window.button('Explore').click();
  await window.shows('.exploration-bar h2').toBe('Verified');
  await window.shows('[aria-label="Outcomes"] code').toBe('total 11');
});
