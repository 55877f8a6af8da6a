import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { describeProgram } from '../engine/hosts/program.ts';
import { search } from '../engine/search/search.ts';
import { node, ROOT } from './heddle.ts';

const FOLDER = join(ROOT, 'samples');
const SAMPLES = JSON.parse(readFileSync(join(FOLDER, 'index.json'), 'utf8'));

/** What each story has to say for a newcomer to see the bug. */
const GISTS = {
  bank: /stale read: it reads 100 from balances\[1\].* is lost/,
  warehouse: /main\.0 and main\.1 are waiting for each other/,
  checkout: /customer #\d acts on a stale read: it reads 1 from stock\.get\('lamp'\)/,
  booking: /stale read: it reads .* from seats\.(get|has)\('12'\)/,
  'keep-alive': /ECONNRESET|socket hang up|connection/,
  save: /half written: it reads "" from scores\.json/,
  'file-store': /half written: it reads "" from settings\.json/,
  'ring-buffer': /half made: it reads \d+ from slots\[\d\] after main\.0 writes \d to ends\[TAIL\]/,
  'job-queue': /wake-up is lost: queue\[DOORBELL\]/,
  cache: /setPrice tries to remove cache\.get\('tea'\) before getPrice sets/,
  'connection-pool': /stale read: it reads 0 from this\.size/,
  'rate-limiter': /stale read: it reads 5 from bucket\[TOKENS\]/,
  'print-spooler': /spinning, each waiting for the other/,
  thumbnails: /another order: main receives .*small dog/,
  'log-shipper': /reads "" from service\.log .*before main\.0 writes/,
  uploads: /upload #\d finds no report\.txt .*before upload #\d/,
  'slab-allocator': /stale read.*list\[FIRST\].*The swap cannot tell/,
  metrics: /timings\[(COUNT|TOTAL)\]/,
};

const explore = (file, simulations) =>
  search({ program: describeProgram({ file, cwd: FOLDER }), simulations, jobs: 1 });

test('the index lists every sample', () => {
  // The window has no --faults, so it does not offer the samples that need it.
  const listed = ['index.json', 'faults', ...SAMPLES.flatMap(({ file, fixed }) => [file, fixed])];
  expect(
    readdirSync(FOLDER)
      .filter((name) => !name.startsWith('.'))
      .sort(),
  ).toEqual(listed.sort());
});

describe.each(SAMPLES)('$name', ({ name, file, fixed, kind }) => {
  test(`has a ${kind}, and its story says why`, async () => {
    const [{ report, story, pkg }] = (await explore(file, 5000)).bugs;
    expect(report.kind).toBe(kind);
    expect(report.preemptions).toBeLessThanOrEqual(2);
    expect(story.summary).toMatch(GISTS[name]);
    expect(story.events.length).toBeLessThanOrEqual(14);
    expect(pkg.runs.map((run) => run.ending.status)).toEqual([kind, 'ok']);
    for (const { step, column } of story.events)
      expect(pkg.runs[0].steps[step].thread).toBe(story.columns[column].thread);
  });

  test('has a clean twin', async () => {
    const { report } = await explore(fixed, 600);
    expect([report.bugs, report.races]).toEqual([[], []]);
  });

  test.skipIf(fixed.endsWith('.ts') && !process.features.typescript)('has a twin that runs on plain Node', () => {
    expect(node([join(FOLDER, fixed)])).toMatchObject({ status: 0, stdout: expect.stringMatching(/\w/) });
  });
});
