import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith } from '../heddle.ts';
import { eventually, openProgram, serve, shareBrowser, visit } from './window.ts';

shareBrowser();

test('edits and saves, says when a trace is older, and never overwrites an outside change silently', async () => {
  const { window, page, file } = await openProgram({ 'hello.mjs': "const name = 'a';\r\nconsole.log(name);\r\n" });
  await window.run();
  await window.caretAt('console.log');
  await page.keyboard.insertText(" console.log('more');");
  await window.shows('.editor-pane .banner').toContain('This trace was made from older source.');
  await window.button('Show that source').click();
  await window.line('console.log').not.toContain('more');
  await window.button('Back to the file').click();

  await window.button('Run again').click();
  await window.outcome.toBe('Passed more');
  expect(readFileSync(file, 'utf8')).toBe("const name = 'a';\r\nconsole.log(name); console.log('more');\r\n");
  await eventually(() => page.locator('.schedule[data-stale=true]').count()).toBe(1);

  writeFileSync(file, "console.log('theirs');\n");
  await window.line('theirs').toContain('theirs');
  await window.caretAt('theirs');
  await page.keyboard.insertText(' // mine');
  writeFileSync(file, "console.log('theirs again');\n");
  await page.keyboard.press('ControlOrMeta+s');
  await window.shows('.editor-pane .banner').toContain('hello.mjs has changed on disk.');
  expect(readFileSync(file, 'utf8')).toContain('theirs again');
  await window.button('Overwrite with mine').click();
  await eventually(() => readFileSync(file, 'utf8')).toBe("console.log('theirs'); // mine\n");

  await window.caretAt('theirs');
  await page.keyboard.insertText('\nconst = 1;');
  await window.button('Run').click();
  await window.shows('.editor-pane [role=alert]').toMatch(/hello\.mjs:2:7/);
});

test('knows the types of Node and heddle, with no network', async () => {
  const source =
    "import { Mutex } from 'heddle/sync';\nimport { threadId } from 'node:worker_threads';\n\nconst wrong: string = threadId;\nnew Mutex()\n";
  const { window, page } = await openProgram({ 'typed.ts': source });
  await window.caretAt('new Mutex()');
  await page.locator('.squiggly-error').first().waitFor({ state: 'attached' });
  expect(await page.locator('.squiggly-error').count()).toBe(1);
  await page.keyboard.type('.');
  await window.shows('.suggest-widget').toContain('unlock');
});

test('unsaved work, breakpoints, the theme and the layout survive a restart on another port', async () => {
  const [folder, home] = [folderWith({ 'a.mjs': 'console.log(1);\n', 'b.mjs': 'console.log(2);\n' }), folderWith()];
  const first = await serve({ path: join(folder, 'a.mjs'), home });
  const before = await visit(first.url, { expected: /WebSocket/ });
  await before.page.locator('.view-line').first().waitFor();
  await before.page.keyboard.press('ControlOrMeta+p');
  await before.page.getByRole('option', { name: 'b.mjs' }).click();
  await before.caretAt('log(2)');
  await before.page.keyboard.insertText(' // not saved');
  await before.page.keyboard.press('F9');
  await before.page.locator('.breakpoint').waitFor();
  await before.page.keyboard.press('Home');
  await before.page.keyboard.press('Enter');
  await before.command('Switch between dark and light');
  await before.tab('Races');
  const sidebar = await before.page.locator('section[aria-label="Files"]').boundingBox();
  const edge = { x: sidebar?.width ?? 0, y: 200 };
  await before.drag(edge, { x: 401 });
  await eventually(() => readFileSync(join(home, 'ide.json'), 'utf8')).toMatch(/"size": 40\d\s[\s\S]*not saved/);
  await first.close();
  await before.shows('.app > .banner').toContain('The connection to Heddle was lost');

  const after = await visit((await serve({ home })).url);
  await after.page.getByRole('list', { name: 'Recent' }).getByRole('button', { name: 'a.mjs' }).click();
  await after.page.locator('.editor-tab[data-dirty=true]').getByRole('button', { name: 'b.mjs', exact: true }).click();
  await after.line('log(2)').toContain('// not saved');
  await after.page.locator('.breakpoint').waitFor();
  expect(JSON.parse(readFileSync(join(home, 'ide.json'), 'utf8')).folders[folder].breakpoints).toMatchObject([
    { line: 2 },
  ]);
  expect(readFileSync(join(folder, 'b.mjs'), 'utf8')).toBe('console.log(2);\n');
  expect(await after.page.locator('html').getAttribute('data-theme')).toBe('light');
  expect((await after.page.locator('section[aria-label="Files"]').boundingBox())?.width).toBeGreaterThan(395);
  expect(await after.text('.dv-active-tab')).toContain('Races');
});

test('a program that loops is stopped, a flood is shown as text, and a lost connection comes back', async () => {
  const prepare = () => {
    const Real = WebSocket;
    const sockets: WebSocket[] = [];
    Object.assign(globalThis, {
      sockets,
      WebSocket: class extends Real {
        constructor(address: string) {
          super(address);
          sockets.push(this);
        }
      },
    });
  };
  const { window, page } = await openProgram(
    {
      'flood.mjs': "console.log('<img src=x onerror=alert(1)>');\nconsole.log('line\\n'.repeat(200_000) + 'last');\n",
      // Backtracking counts no ticks, so only Stop ends it.
      'stuck.mjs': "/^(a+)+$/.test('a'.repeat(80) + 'b');\n",
    },
    { prepare },
  );
  await window.run();
  await window.tab('Output');
  await window.shows('section[aria-label="Output"]').toMatch(/200,002 lines \d+ main <img src=x onerror=alert\(1\)>/);
  await page.locator('[aria-label="Lines"]').evaluate((list) => list.scrollTo(0, list.scrollHeight));
  await window.shows('[aria-label="Lines"]').toMatch(/last$/);

  await window.button('stuck.mjs').click();
  for (const start of ['Run this file', 'Explore']) {
    await window.button(start).click();
    await window.outcome.toMatch(/ing…$/);
    await window.press('End');
    await window.button('Stop').click();
    await window.outcome.toBe('Passed last');
    await window.step.toBe('Passed last');
  }
  await window.shows('.exploration-bar h2').toBe('Stopped');

  await page.evaluate('sockets[0].close()');
  await window.press('Home', 'ArrowRight');
  await window.step.toContain('prints "<img');
  await window.stack.toContain('flood.mjs:1');
  expect(await page.evaluate('sockets.length')).toBe(2);
});

test('a desktop shell’s dialogs and menus are used when there is one', async () => {
  const folder = folderWith({ 'a.mjs': 'console.log("from the shell");\n' });
  const prepare = () => {
    const seen: Record<string, unknown> = {};
    const heddleShell = {
      chooseToOpen: async () => seen.path,
      savePackage: async (name: string, bytes: Uint8Array) =>
        `/saved/${name}/${String.fromCharCode(bytes[0], bytes[1])}`,
      onCommand: (listener: unknown) => Object.assign(seen, { command: listener }),
      onOpen: (listener: unknown) => Object.assign(seen, { open: listener }),
      opened: (path: string) => Object.assign(seen, { opened: path }),
    };
    Object.assign(globalThis, { seen, heddleShell });
  };
  const window = await visit((await serve()).url, { prepare });
  const { page } = window;
  await page.evaluate(`seen.path = ${JSON.stringify(join(folder, 'a.mjs'))}`);
  await window.button('Open a program or package…').click();
  await eventually(() => page.evaluate('seen.opened')).toBe(join(folder, 'a.mjs'));
  await page.evaluate('seen.command("run.run")');
  await window.outcome.toBe('Passed from the shell');
  await page.evaluate('seen.command("file.export")');
  await window.button('Save as…').click();
  await window.shows('.notice').toMatch(/^Saved \/saved\/a-\w+\.heddle\/PK/);
  await page.evaluate(`seen.open(${JSON.stringify(join(folder, 'missing.heddle'))})`);
  await window.shows('.notice').toContain('No such file or folder');

  const unnamed = await page
    .locator('button, select, input')
    .evaluateAll((controls) =>
      controls
        .filter(
          (control) =>
            !control.closest('.monaco-editor, label') &&
            !control.ariaLabel &&
            !control.textContent?.trim() &&
            !control.querySelector('[alt]'),
        )
        .map((control) => control.outerHTML),
    );
  expect(unnamed).toEqual([]);
});
