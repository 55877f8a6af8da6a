// Programs with known right answers, searched with the default strategy. The budgets are in simulations, so the
// results do not depend on how busy the machine is.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { describeProgram } from '../engine/hosts/program.ts';
import { statusOf } from '../engine/replay/package.ts';
import { search } from '../engine/search/search.ts';
import { install } from '../scripts/install.mjs';
import { ROOT } from './heddle.ts';

interface Case {
  file: string;
  expect: 'bug' | 'pass';
  kind?: string;
  race?: boolean;
  outcomes?: string[];
}

const BUG_BUDGET = 1500;

describe.each([
  ['cases', 400],
  ['more-cases', 100],
  ['packages', 20],
  ['more-packages', 20],
  ['web', 12],
  ['processes', 8],
])('%s', (name, passBudget) => {
  const folder = join(ROOT, 'test', 'programs', name);
  const cases: Case[] = JSON.parse(readFileSync(join(folder, 'cases.json'), 'utf8'));
  const isInstalled = install(folder);

  test.for(cases)('$file', async (expected, { skip }) => {
    skip(!isInstalled, 'its dependencies could not be installed');
    const program = describeProgram({ file: expected.file, cwd: folder });
    const simulations = expected.expect === 'bug' ? BUG_BUDGET : passBudget;
    const { report, bugs } = await search({ program, simulations, seed: 1, jobs: 1 });
    if (expected.race === false) expect(report.races).toEqual([]);
    if (expected.expect === 'bug') {
      expect(report.bugs.map(({ kind }) => kind)).toEqual([expected.kind]);
      expect(statusOf(bugs[0].pkg.runs[0])).toBe(expected.kind);
      return;
    }
    expect(report.bugs).toEqual([]);
    if (expected.race === true) expect(report.races).not.toEqual([]);
    expect(report.outcomes.map(({ stdout }) => stdout.trim()).sort()).toEqual(expected.outcomes?.toSorted());
  });
});
