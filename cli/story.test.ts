import { afterEach, expect, test, vi } from 'vitest';
import { formatStory } from './story.ts';

const HOSTILE = 'boom\x1b[2J\x07\r\u202e\x9b';

function storyWith(text, columns = 3) {
  const location = { file: `/project/node_modules/pool/${text}.js`, line: 7, column: 1 };
  const event = (_, column) => ({
    step: 10 * column,
    moment: null,
    column,
    text: `writes 1 to ${text} and goes on for rather a long time after that`,
    note: text,
    location,
    source: `balances[account] = balances[account] + amount; // ${text}`,
    caller: { location, source: text },
    role: 'key',
    skipped: column,
  });
  return {
    kind: 'failure',
    message: `Error: ${text}\n${'x'.repeat(300)}`,
    location,
    summary: `${text} `.repeat(30),
    preemptions: 1,
    columns: Array.from({ length: columns }, (_, at) => ({ name: `${text}.${at}`, thread: 'main', task: null })),
    events: Array.from({ length: columns }, event),
    deciding: { step: 10, before: 1, text },
    passing: text,
    waits: [{ thread: text, resource: text, holders: [text], text, step: 1, inCycle: true }],
  };
}

afterEach(() => vi.unstubAllEnvs());

test.each([30, 40, 60, 80, 120])('no line is wider than a terminal of %i columns', (width) => {
  vi.stubEnv('NO_COLOR', '1');
  for (const columns of [1, 3, 12]) {
    const text = formatStory(storyWith('main', columns), { width });
    expect(Math.max(...text.split('\n').map((line) => [...line].length))).toBeLessThanOrEqual(width);
    expect(text).toContain(`main.${columns - 1}`);
  }
});

test("the program's control characters never reach the terminal", () => {
  vi.stubEnv('NO_COLOR', '1');
  const text = formatStory(storyWith(HOSTILE), { packagePath: `${HOSTILE}.heddle` });
  expect(text).toContain('boom');
  expect(text.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
});

test('colour is for terminals, unless NO_COLOR is set', () => {
  const printed = (isTTY, noColor) => {
    vi.stubEnv('FORCE_COLOR', '').stubEnv('TERM', 'xterm').stubEnv('NO_COLOR', noColor);
    return formatStory(storyWith('main'), { stream: { isTTY } }).includes('\x1b[');
  };
  expect([printed(true, ''), printed(true, '1'), printed(false, '')]).toEqual([true, false, false]);
});
