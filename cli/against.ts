import { caveatText } from '../engine/protocol/caveat.ts';
import { listOf } from '../engine/protocol/wording.ts';
import type { RecordedRun, ReplayPackage } from '../engine/replay/package.ts';
import { type AgainstOptions, against } from '../engine/search/against.ts';
import { EXIT_BUG, EXIT_OK, harmless, paint, printJson, printLine, warn } from './output.ts';
import { formatStory, terminalWidth, wrap } from './story.ts';

const COLOURS = {
  'still-there': 'red',
  'other-bug': 'red',
  postponed: 'red',
  unchecked: 'red',
  fixed: 'green',
  'not-found': 'yellow',
} as const;

/** `heddle replay --against`. */
export async function checkFix(
  pkg: ReplayPackage,
  run: RecordedRun,
  options: AgainstOptions,
  json: boolean,
): Promise<void> {
  const { bug, ...result } = await against(pkg, run, options, { onOvertime: warn });
  process.exitCode = COLOURS[result.verdict] === 'red' ? EXIT_BUG : EXIT_OK;
  if (json) {
    printJson({ status: bug?.report.kind ?? 'ok', ...result, bugs: bug === undefined ? [] : [bug.report] });
    return;
  }
  const { changed, followed, summary, verdict, caveats } = result;
  if (bug !== undefined) printLine(`${formatStory(bug.story, { packagePath: bug.report.package })}\n`);
  for (const note of bug?.notes ?? []) printLine(harmless(note));
  printLine(changed.length === 0 ? 'No file of the package has changed.' : `Changed: ${harmless(listOf(changed))}.`);
  printLine(`The recorded schedule gave ${followed.moves} of the ${followed.of} moves of the first run.`);
  const colour = verdict === 'fixed' && caveats.length > 0 ? 'yellow' : COLOURS[verdict];
  for (const line of wrap(harmless(summary), terminalWidth())) printLine(paint([colour, 'bold'], line));
  if (caveats.length > 0) printLine('No run fails, provided that');
  for (const caveat of caveats) printLine(`  - ${harmless(caveatText(caveat))}`);
}
