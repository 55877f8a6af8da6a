// Drives the real window against the real server, and fails a test in which the page complains or calls out.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchBrowser, startIde } from '../../scripts/browser.mjs';
import { folderWith, ROOT } from '../heddle.ts';

/** Generous, since tests share the machine. Nothing waits this long unless it is failing. */
const PATIENCE_MS = 45_000;

let browser: Browser;

/** Call once in each test file. */
export function shareBrowser(): void {
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser.close());
}

export const eventually = <T>(read: () => T | Promise<T>) => expect.poll(read, { timeout: PATIENCE_MS, interval: 40 });

export const program = (name: string): string => readFileSync(join(ROOT, 'test/programs/ide', name), 'utf8');

const tidy = (text: string): string => text.replace(/\s+/g, ' ').trim();

export class Window {
  constructor(readonly page: Page) {}

  button(name: string | RegExp) {
    return this.page.getByRole('button', { name, exact: true }).first();
  }

  /** The text of each element that matches, with its white space evened out. */
  async texts(selector: string): Promise<string[]> {
    return (await this.page.locator(selector).allInnerTexts()).map(tidy);
  }

  async text(selector: string): Promise<string> {
    return (await this.texts(selector)).join(' | ');
  }

  shows(selector: string) {
    return eventually(() => this.text(selector));
  }

  get step() {
    return this.shows('[aria-label="Current step"]');
  }

  get outcome() {
    return this.shows('[aria-label="Outcome"]');
  }

  get variables() {
    return eventually(() => this.texts('.debug[aria-busy=false] [aria-label="Variables"] .variable'));
  }

  get stack() {
    return this.shows('.debug[aria-busy=false] [aria-label="Call stack"] .row');
  }

  get schedules() {
    return eventually(() => this.texts('.schedule-title'));
  }

  /** A line of the editor, with whatever is drawn after it. */
  line(containing: string) {
    return eventually(async () => (await this.texts('.view-line')).find((line) => line.includes(containing)) ?? '');
  }

  async position(): Promise<number> {
    return Number(await this.page.locator('#timeline').getAttribute('aria-valuenow'));
  }

  hash(): Promise<string | null> {
    return this.page.locator('[data-hash]').getAttribute('data-hash');
  }

  async tab(name: string): Promise<void> {
    await this.page.locator('.dock-tab', { hasText: name }).click();
  }

  /** Presses keys with the timeline in focus. */
  async press(...keys: string[]): Promise<void> {
    await this.page.locator('#timeline').focus();
    for (const key of keys) await this.page.keyboard.press(key);
  }

  async command(title: string): Promise<void> {
    await this.page.keyboard.press('F1');
    await this.page.getByRole('combobox', { name: 'Run a command' }).fill(title);
    await this.page.getByRole('option', { name: title }).first().click();
  }

  async run(): Promise<void> {
    await this.button('Run').click();
    await this.outcome.toMatch(/^(Passed|Failed|Deadlock)/);
  }

  async explore(): Promise<void> {
    await this.button('Explore').click();
    await this.page.locator('.story').waitFor();
  }

  async sample(title: string): Promise<void> {
    await this.page.locator('.sample', { hasText: title }).click();
    await this.outcome.toMatch(/^Passed/);
  }

  /** The point on the page of a step in a thread's lane. */
  async pointOf(step: number, thread: string): Promise<{ x: number; y: number }> {
    const timeline = this.page.locator('#timeline');
    const [from, to] = await Promise.all(
      ['data-from', 'data-to'].map(async (name) => Number(await timeline.getAttribute(name))),
    );
    const area = await timeline.boundingBox();
    const lane = await this.page
      .locator('.gutter-row')
      .getByRole('button', { name: thread, exact: true })
      .boundingBox();
    if (area === null || lane === null) throw new Error(`${thread} has no lane`);
    return { x: area.x + ((step + 0.5 - from) / (to - from)) * area.width, y: lane.y + lane.height / 2 + 4 };
  }

  async drag(from: { x: number; y: number }, to: { x: number }): Promise<void> {
    await this.page.mouse.move(from.x, from.y);
    await this.page.mouse.down();
    await this.page.mouse.move(to.x, from.y, { steps: 4 });
    await this.page.mouse.up();
  }

  /** Puts the caret at the end of the line that holds this text. */
  async caretAt(text: string): Promise<void> {
    await this.page
      .locator('.view-line', { hasText: text })
      .first()
      .click({ position: { x: 4, y: 8 } });
    await this.page.keyboard.press('End');
  }
}

interface Options {
  readonly width?: number;
  readonly height?: number;
  /** Console errors that the test itself causes. */
  readonly expected?: RegExp;
  /** Runs in the page before it loads. */
  readonly prepare?: () => void;
}

export async function visit(
  url: string,
  { width = 1600, height = 1100, expected, prepare }: Options = {},
): Promise<Window> {
  const context = await browser.newContext({ viewport: { width, height }, colorScheme: 'dark' });
  const page = await context.newPage();
  const complaints: string[] = [];
  const noteAddress = (address: string) => {
    if (!/^((blob:)?http|ws):\/\/127\.0\.0\.1:|^data:/.test(address)) complaints.push(`A request to ${address}`);
  };
  page.setDefaultTimeout(PATIENCE_MS);
  page.on(
    'console',
    (message) => message.type() === 'error' && !expected?.test(message.text()) && complaints.push(message.text()),
  );
  page.on('pageerror', (error) => complaints.push(String(error.stack)));
  page.on('websocket', (socket) => noteAddress(socket.url()));
  context.on('request', (request) => noteAddress(request.url()));
  onTestFinished(async () => {
    await context.close();
    expect(complaints).toEqual([]);
  });
  if (prepare) await page.addInitScript(prepare);
  await page.goto(url);
  return new Window(page);
}

export async function serve(options: { path?: string; home?: string } = {}) {
  const ide = await startIde(options);
  onTestFinished(ide.close);
  return ide;
}

export async function openGallery(options?: Options): Promise<Window> {
  return visit((await serve()).url, options);
}

/** Opens the first of these files as the program. */
export async function openProgram(files: Record<string, string>, options?: Options) {
  const folder = folderWith(files);
  const file = join(folder, Object.keys(files)[0]);
  const window = await visit((await serve({ path: file })).url, options);
  await window.page.locator('.view-line').first().waitFor();
  return { window, page: window.page, folder, file };
}
