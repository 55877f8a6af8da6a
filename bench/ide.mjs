// The window in headless Chromium at 1920×1080, against the real server: frames, seeks and perturbations.
// `node bench/ide.mjs 4`, `100` or `samples` makes only that measurement.
import { launchBrowser, startIde } from '../scripts/browser.mjs';
import { figure, median, printTable, workload } from './lib/measure.mjs';

const FRAMES = 180;
const SEEKS = 24;

const percentile = (values, share) => values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1];
const spread = (values) => `${figure(median(values))} / ${figure(percentile(values, 0.95))}`;

/** In the page: one wheel event a frame, zooming from the whole run to single steps and back, with pans between. */
async function panAndZoom(frames) {
  const area = document.getElementById('timeline');
  const canvas = area.querySelector('canvas');
  const { left, top, width } = canvas.getBoundingClientRect();
  const nextFrame = () => new Promise(requestAnimationFrame);
  const zoomPerFrame = Math.log2((area.dataset.to - area.dataset.from) / 40) / (frames / 4);
  const [work, intervals, views] = [[], [], new Set()];
  let last = await nextFrame();
  for (let frame = 0; frame < frames; frame++) {
    const inwards = frame < frames / 2 ? 1 : -1;
    const turn =
      frame % 2 === 0 ? { ctrlKey: true, deltaY: (-inwards * zoomPerFrame) / 0.02 } : { deltaX: 30 * inwards };
    const began = performance.now();
    canvas.dispatchEvent(
      new WheelEvent('wheel', { ...turn, clientX: left + width / 2, clientY: top + 60, cancelable: true }),
    );
    await Promise.resolve();
    // Reading a pixel makes the browser finish the drawing now.
    canvas.getContext('2d').getImageData(0, 0, 1, 1);
    work.push(performance.now() - began);
    views.add(area.dataset.from + area.dataset.to);
    const now = await nextFrame();
    intervals.push(now - last);
    last = now;
  }
  if (views.size < frames / 2) throw new Error(`The view changed in only ${views.size} frames`);
  return { work, intervals };
}

/** In the page: from the next press of the mouse until an attribute has changed and a frame has been drawn. */
function timeChange([selector, attribute]) {
  const read = () => document.querySelector(selector)?.getAttribute(attribute);
  const before = read();
  globalThis.timing = new Promise((resolve) => {
    let pressed;
    addEventListener(
      'pointerdown',
      ({ timeStamp }) => {
        pressed = timeStamp;
      },
      { once: true, capture: true },
    );
    const observer = new MutationObserver(() => {
      if (!read() || read() === before) return;
      observer.disconnect();
      requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - pressed)));
    });
    observer.observe(document.body, { subtree: true, attributeFilter: [attribute] });
  });
}

async function timeClick(page, watched, { x, y }) {
  await page.mouse.move(x, y);
  await page.evaluate(timeChange, watched);
  await page.mouse.click(x, y);
  return page.evaluate(() => globalThis.timing);
}

const settled = (page) => page.locator('.debug[aria-busy=false]').waitFor();

async function withWindow(browser, path, measure) {
  const ide = await startIde({ path });
  const page = await browser.newPage({ viewport: { width: 1920, height: 1080 } });
  page.setDefaultTimeout(120_000);
  try {
    await page.goto(ide.url);
    return await measure(page);
  } finally {
    await page.close();
    await ide.close();
  }
}

async function measureTrace(page, threads, steps) {
  await page.getByRole('button', { name: 'Program settings' }).click();
  await page.getByLabel('Arguments').fill(`${threads}\n${steps}`);
  await page.getByRole('button', { name: 'Apply' }).click();
  const began = performance.now();
  await page.getByRole('button', { name: 'Run', exact: true }).click();
  const timeline = page.locator('#timeline');
  await timeline.waitFor();
  const shown = (performance.now() - began) / 1000;
  await settled(page);

  const { work, intervals } = await page.evaluate(panAndZoom, FRAMES);
  await timeline.press('f');
  const { x, y, width } = await timeline.boundingBox();
  const [seeks, inspections] = [[], []];
  for (let seek = 1; seek <= SEEKS; seek++) {
    const point = { x: x + 2 + ((seek * 0.618) % 1) * (width - 20), y: y + 8 };
    const clicked = performance.now();
    seeks.push(await timeClick(page, ['.step-text', 'data-step'], point));
    // Every other seek comes while the last one's stack is still being worked out.
    if (seek % 2 === 1) await page.waitForTimeout(80);
    else inspections.push(await settled(page).then(() => performance.now() - clicked));
  }
  const length = Number(await timeline.getAttribute('aria-valuemax')).toLocaleString('en-US');
  return [length, threads, figure(shown), spread(work), spread(intervals), spread(seeks), spread(inspections)];
}

async function measurePerturbation(page, title) {
  await page.locator('.sample', { hasText: title }).click();
  const target = page.locator('.target').first();
  const times = [];
  for (let turn = 0; turn < 7; turn++) {
    const { x, y } = await target.boundingBox();
    times.push(await timeClick(page, ['[data-hash]', 'data-hash'], { x: x + 8, y: y + 8 }));
    await settled(page);
    await page.getByRole('button', { name: /^Undo/ }).click();
    await page.getByRole('button', { name: /^Undo/ }).waitFor({ state: 'detached' });
    await page.waitForTimeout(200);
  }
  return [title, figure(times[0]), figure(median(times))];
}

const browser = await launchBrowser();
try {
  const only = process.argv[2];
  const traces = [];
  for (const [threads, steps] of [
    [4, 1_000_000],
    [100, 100_000],
  ].filter(([count]) => !only || only === String(count))) {
    traces.push(await withWindow(browser, workload('busy.mjs'), (page) => measureTrace(page, threads, steps)));
  }
  const heads = [
    'Steps',
    'Threads',
    'Run and show (s)',
    'Drawing a frame',
    'Frame interval',
    'Seek',
    'Stack and variables',
  ];
  console.log('In ms, median / 95th percentile:\n');
  printTable(heads, traces);

  const perturbations = [];
  for (const title of ['Bank', 'Warehouse', 'Checkout', 'File store'].filter(() => !only || only === 'samples')) {
    perturbations.push(await withWindow(browser, undefined, (page) => measurePerturbation(page, title)));
  }
  printTable(['Sample', 'First perturbation drawn (ms)', 'Median of 7 (ms)'], perturbations);
} finally {
  await browser.close();
}
