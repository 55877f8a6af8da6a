// Makes assets/screenshot.png: the Bank sample just after Explore has found its bug. Build first.
import { fileURLToPath } from 'node:url';
import { launchBrowser, startIde } from './browser.mjs';

const path = fileURLToPath(new URL('../assets/screenshot.png', import.meta.url));
const ide = await startIde();
const browser = await launchBrowser();
try {
  const page = await browser.newPage({
    viewport: { width: 1440, height: 900 },
    deviceScaleFactor: 1.5,
    colorScheme: 'dark',
  });
  await page.goto(ide.url);
  await page.locator('.sample', { hasText: 'Bank' }).click();
  await page.locator('.target').waitFor();
  await page.getByRole('button', { name: 'Explore', exact: true }).click();
  for (const part of ['.story', '.debug[aria-busy=false]', '.target', '.thread-position.focused']) {
    await page.locator(part).first().waitFor();
  }
  await page.mouse.move(0, 0);
  await page.screenshot({ path });
  console.log(path);
} finally {
  await browser.close();
  await ide.close();
}
