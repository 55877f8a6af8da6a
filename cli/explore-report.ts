import { caveatText } from '../engine/protocol/caveat.ts';
import type { ExploreReport, RaceAccess } from '../engine/protocol/report.ts';
import type { Progress, SearchResult } from '../engine/search/search.ts';
import { harmless, paint, printLine, shortPath } from './output.ts';
import { formatStory } from './story.ts';

const LISTED = 8;

const count = (number: number, noun: string): string =>
  `${number.toLocaleString('en-US')} ${noun}${number === 1 ? '' : 's'}`;

/** One line on stderr that is rewritten in place. */
export class ProgressLine {
  show({ simulations, seconds, outcomes, coverage, races, bugs }: Progress): void {
    const parts = [
      `Searching, ${seconds.toFixed(1)} s: ${count(simulations, 'simulation')}`,
      count(outcomes.length, 'outcome'),
      ...(coverage > 0 ? [count(coverage, 'site pair')] : []),
      ...(races.length > 0 ? [count(races.length, 'data race')] : []),
      ...(bugs.length > 0 ? [count(bugs.length, 'bug')] : []),
    ];
    const text = parts.join(', ').slice(0, (process.stderr.columns || 80) - 1);
    process.stderr.write(`\r${paint('dim', text, process.stderr)}\x1b[K`);
  }

  clear(): void {
    process.stderr.write('\r\x1b[K');
  }
}

function printList(title: string, lines: readonly string[]): void {
  if (lines.length === 0) return;
  printLine(paint('bold', title));
  for (const line of lines.slice(0, LISTED)) printLine(`  ${harmless(line)}`);
  if (lines.length > LISTED) printLine(`  and ${lines.length - LISTED} more, which --json lists`);
  printLine();
}

function describeAccess({ thread, write, text, file, line }: RaceAccess): string {
  const where = file === undefined ? '' : ` at ${shortPath(file)}:${line}`;
  return `${thread} ${write ? 'writes' : 'reads'} ${text}${where}`;
}

function describeOutcomes(outcomes: ExploreReport['outcomes']): string[] {
  if (outcomes.every(({ stdout }) => stdout === '')) return [];
  const width = outcomes[0].count.toLocaleString('en-US').length;
  return outcomes.map(({ stdout, count: times }) => {
    const text = stdout.trimEnd().replaceAll('\n', ' ⏎ ') || '(no output)';
    return `${times.toLocaleString('en-US').padStart(width)} × ${text.length > 100 ? `${text.slice(0, 99)}…` : text}`;
  });
}

function headline({ verdict, bugs, races, seconds, caveats }: ExploreReport): string {
  const time = paint('dim', `(${seconds.toFixed(2)} s)`);
  const provided = (words: string): string => {
    const clauses = caveats.map((caveat) => `\n  - ${harmless(caveatText(caveat))}`).join('');
    return `${paint(['yellow', 'bold'], caveats.length > 0 ? `${words}, provided that` : words)}${clauses}${caveats.length > 0 ? '\n' : ' '}${time}`;
  };
  if (verdict === 'bug') return `${paint(['red', 'bold'], `Found ${count(bugs.length, 'bug')}`)} ${time}`;
  if (verdict === 'no-bug-found') return provided('No bug found');
  if (races.length > 0) return provided('No schedule fails, but there are data races');
  if (caveats.length > 0) return provided('Verified');
  return `${paint(['green', 'bold'], 'Verified')} ${time}`;
}

export function printExploration({ report, bugs }: SearchResult): void {
  for (const { report: bug, story } of bugs) printLine(`${formatStory(story, { packagePath: bug.package })}\n`);
  const races = report.races.map(({ first, second }) => `${describeAccess(first)}, while ${describeAccess(second)}`);
  printList(count(races.length, 'data race'), races);
  if (bugs.length === 0) printList(count(report.outcomes.length, 'outcome'), describeOutcomes(report.outcomes));
  for (const note of report.notes) printLine(harmless(note));
  printLine(headline(report));
  printLine(report.scope);
}
