import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { decodePackage } from '../../engine/replay/package-reader.ts';
import { findBrowser, launchBrowser } from '../../scripts/browser.mjs';
import { COUNTER, serve } from './service.ts';

const MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>';

test.skipIf((await findBrowser()) === undefined)(
  "the service's page takes a program, and shows its text as text",
  async () => {
    const [service, browser] = await Promise.all([serve(), launchBrowser()]);
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    page.setDefaultTimeout(90_000);
    const errors: Error[] = [];
    page.on('pageerror', (error) => errors.push(error));
    await page.goto(service.url);
    const signIn = async (token: string) => {
      await page.getByLabel('Token').fill(token);
      await page.getByRole('button', { name: 'Continue' }).click();
    };
    await signIn('not the token');
    await page.getByText('The token is wrong').waitFor();
    await signIn(service.token);

    const program = COUNTER.replace('2 * rounds);', `2 * rounds, ${JSON.stringify(MARKUP)});`);
    await page
      .locator('#files')
      .setInputFiles({ name: '<b>.mjs', mimeType: 'text/javascript', buffer: Buffer.from(program) });
    await page.getByLabel('Arguments').fill('2');
    await page.getByRole('button', { name: 'Search for bugs' }).click();
    const button = page.getByRole('button', { name: 'Download the package' });
    const [download] = await Promise.all([page.waitForEvent('download'), button.click()]);

    expect(decodePackage(readFileSync(await download.path())).program.args).toEqual(['2']);
    expect(await page.locator('.found pre').textContent()).toContain(MARKUP);
    expect([await page.locator('main img, main b').count(), errors]).toEqual([0, []]);
  },
);
