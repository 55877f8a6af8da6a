import type { Command } from 'commander';
import { compareRuns, type Mention, type Side } from '../engine/analysis/compare.ts';
import { HeddleError } from '../engine/protocol/error.ts';
import { plural } from '../engine/protocol/wording.ts';
import { type RecordedRun, sitesOf, statusOf } from '../engine/replay/package.ts';
import { readPackage } from '../engine/replay/package-reader.ts';
import { wholeNumber } from './options.ts';
import { harmless, paint, printJson, printLine } from './output.ts';
import { placeText } from './story.ts';

interface Flags {
  readonly scheduleA: number;
  readonly scheduleB?: number;
  readonly json?: boolean;
}

const LISTED = 6;
const BARS = '▁▂▃▄▅▆▇█';

export function configure(command: Command): void {
  command
    .argument('<a>', 'a .heddle file')
    .argument('[b]', 'another; without it, the first two schedules of one package are compared')
    .option('--schedule-a <n>', 'which schedule of the first package', wholeNumber(1), 1)
    .option('--schedule-b <n>', 'which schedule of the second', wholeNumber(1))
    .option('--json', 'print one JSON document')
    .action((a: string, b: string | undefined, flags: Flags) => {
      const paths = [a, b ?? a];
      const runs = [runOf(a, flags.scheduleA), runOf(b ?? a, flags.scheduleB ?? (b === undefined ? 2 : 1))];
      const [left, right] = runs.map((run) => ({ steps: run.steps, sites: sitesOf(run) }));
      const comparison = compareRuns(left, right);
      const [sideA, sideB] = [comparison.a, comparison.b].map((side, at) => {
        const { name, stdout, traceHash } = runs[at];
        return { package: paths[at], schedule: name, status: statusOf(runs[at]), stdout, traceHash, ...side };
      });
      if (flags.json) {
        printJson({ ...comparison, a: sideA, b: sideB });
        return;
      }
      const sides = [
        ['A', sideA],
        ['B', sideB],
      ] as const;
      for (const [letter, side] of sides) {
        const facts = `${side.status}, ${plural(side.steps, 'step')}, ${plural(side.pairs, 'pair')}`;
        printLine(`${paint('bold', letter)}  ${harmless(`${side.package} (${side.schedule})`)}: ${facts}`);
      }
      if (comparison.partAt === null) {
        printLine(`\n${paint('bold', 'The runs are the same, step for step.')}`);
      } else {
        printLine(`\n${paint('bold', `They part at step ${comparison.partAt}`)}`);
        for (const [letter, { parting }] of sides) printLine(`  ${letter}  ${parting ? tell(parting) : 'has ended'}`);
      }
      for (const [letter, side] of sides) printDiffering(letter, side);
      const bars = comparison.along.map(({ nd }) => BARS[Math.ceil(nd * (BARS.length - 1))]).join('');
      const meaning =
        comparison.nd === 0 ? 'both runs have the same pairs' : '0 is the same pairs, and 1 is none in common';
      printLine(`\n${paint('bold', `Nondeterminism: ${Number(comparison.nd.toPrecision(3))}`)} (${meaning})`);
      if (comparison.nd > 0) printLine(`  along the run  ${bars}`);
    });
}

function runOf(path: string, schedule: number): RecordedRun {
  const { runs } = readPackage(path);
  if (schedule > runs.length)
    throw new HeddleError('usage', `${path} has no schedule ${schedule}: it holds ${runs.length}`);
  return runs[schedule - 1];
}

function tell({ thread, text, location }: Mention): string {
  const place = location === null ? '' : paint('dim', `  ${placeText(location)}`);
  return harmless(thread === null ? text : `${thread} ${text}`) + place;
}

function printDiffering(letter: string, { differing, only }: Side): void {
  if (differing === 0) return;
  printLine(`\n${paint('bold', `${plural(differing, 'pair')} only in ${letter}`)}`);
  for (const { from, to } of only.slice(0, LISTED)) printLine(`  ${tell(from)}\n    → ${tell(to)}`);
  if (differing > LISTED) printLine(`  and ${differing - LISTED} more`);
}
