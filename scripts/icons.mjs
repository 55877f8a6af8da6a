// Draws the app's icons in assets/ from the window's mark.
import { readFileSync, writeFileSync } from 'node:fs';
import { launchBrowser } from './browser.mjs';

const asset = (name) => new URL(`../assets/${name}`, import.meta.url);
const mark = readFileSync(new URL('../renderer/mark.svg', import.meta.url), 'utf8');
const browser = await launchBrowser();

/** `margin` is the share of the size that is left clear on each side. */
async function draw(size, margin = 0) {
  const page = await browser.newPage({ viewport: { width: size, height: size } });
  await page.setContent(`<style>body { margin: ${size * margin}px } svg { display: block }</style>${mark}`);
  return page.screenshot({ omitBackground: true });
}

/** A Windows icon: a directory, then a PNG for each size. */
async function ico(sizes) {
  const images = await Promise.all(sizes.map((size) => draw(size)));
  const directory = Buffer.alloc(6 + 16 * sizes.length);
  directory.writeUInt16LE(1, 2);
  directory.writeUInt16LE(sizes.length, 4);
  let offset = directory.length;
  for (const [index, image] of images.entries()) {
    const entry = directory.subarray(6 + 16 * index);
    entry.fill(sizes[index] % 256, 0, 2);
    entry.writeUInt16LE(1, 4);
    entry.writeUInt16LE(32, 6);
    entry.writeUInt32LE(image.length, 8);
    entry.writeUInt32LE(offset, 12);
    offset += image.length;
  }
  return Buffer.concat([directory, ...images]);
}

function tagged(tag, body) {
  const head = Buffer.alloc(8, tag);
  head.writeUInt32BE(8 + body.length, 4);
  return Buffer.concat([head, body]);
}

/** A macOS icon: a tagged PNG for each size, with the margin that the Dock expects. */
async function icns(sizes) {
  const parts = Object.entries(sizes).map(async ([tag, size]) => tagged(tag, await draw(size, 0.1)));
  return tagged('icns', Buffer.concat(await Promise.all(parts)));
}

writeFileSync(asset('icon.png'), await draw(512));
writeFileSync(asset('icon.ico'), await ico([16, 32, 48, 256]));
writeFileSync(asset('icon.icns'), await icns({ ic11: 32, ic12: 64, ic07: 128, ic08: 256, ic09: 512, ic10: 1024 }));
await browser.close();
