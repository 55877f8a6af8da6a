import { clocksAt } from '../../../engine/analysis/clocks.ts';
import { pipedOutputOf } from '../../../engine/analysis/processes.ts';
import { MAIN, processOf, type ThreadName } from '../../../engine/protocol/names.ts';
import type { Step } from '../../../engine/protocol/trace.ts';
import { headline } from '../../../engine/protocol/wording.ts';
import type { OutputLine, OutputPage, RaceRow, SourceMark, StoryView } from '../../contract/tabs.ts';
import { storyOf } from '../runs/extras.ts';
import { bugIn, clip, derived, type Run, racesIn } from '../runs/run.ts';
import { cursorOfEvent } from './focus.ts';

const MOST_RACES = 200;
const OUTPUT_PAGE = 400;
const LONGEST_LINE = 2000;

export function storyView(run: Run): StoryView {
  const story = storyOf(run);
  return { story, cursors: story?.events.map((event) => cursorOfEvent(run, story, event)) ?? [] };
}

export const raceRows = derived((run): RaceRow[] => {
  const races = racesIn(run).slice(0, MOST_RACES);
  const indices = races.flatMap(({ earlier, later }) => [earlier, later]);
  const clocks = races.length === 0 ? [] : clocksAt(run.steps, indices, 'sync');
  return races.map(({ earlier, later }, at) => ({
    place: run.describer.place(run.steps[later]),
    first: { ...run.row(earlier), clock: clocks[2 * at] },
    second: { ...run.row(later), clock: clocks[2 * at + 1] },
  }));
});

export const sourceMarks = derived((run): SourceMark[] => {
  const marks = new Map<string, SourceMark>();
  const add = (kind: SourceMark['kind'], location: SourceMark['location'] | undefined, text: string): void => {
    if (location) marks.set(`${location.line} ${location.file}`, { kind, location, text });
  };
  const seen = new Set<number>();
  for (const step of run.steps) {
    const { request } = step;
    if (
      request?.kind !== 'hint' ||
      seen.has(request.site) ||
      ['assertion', 'sync', 'leave', 'turn', 'caveat'].includes(request.hint.type)
    )
      continue;
    seen.add(request.site);
    add('hint', run.describer.location(step), `Hint: ${run.describer.sentence(step)}`);
  }
  for (const { earlier, later } of racesIn(run)) {
    const text = `Data race on ${run.describer.place(run.steps[later])}`;
    for (const index of [earlier, later]) add('race', run.describer.location(run.steps[index]), text);
  }
  const bug = bugIn(run);
  if (bug?.kind === 'failure') add('failure', bug.location, headline(bug.message));
  return [...marks.values()];
});

function writtenIn(step: Step): Omit<OutputLine, 'step'> | undefined {
  const { request } = step;
  if (request?.kind === 'output')
    return { thread: request.origin, stream: request.stream, text: request.text, isPiped: false };
  const piped = pipedOutputOf(step);
  if (piped === undefined) return undefined;
  const text = Buffer.from(piped.bytes, 'latin1').toString();
  return { thread: step.thread as ThreadName, stream: piped.stream, text, isPiped: true };
}

/** Each line belongs to the step that began it. */
const outputLines = derived(({ steps }): OutputLine[] => {
  const lines: { -readonly [Key in keyof OutputLine]: OutputLine[Key] }[] = [];
  let unfinished: (typeof lines)[number] | undefined;
  for (const step of steps) {
    const written = writtenIn(step);
    if (written === undefined) continue;
    const { stream, thread, text } = written;
    for (const [piece] of text.matchAll(/[^\n]*\n|[^\n]+/g)) {
      if (unfinished?.stream !== stream || unfinished.thread !== thread) {
        unfinished = { ...written, step: step.index, text: '' };
        lines.push(unfinished);
      }
      if (unfinished.text.length < LONGEST_LINE)
        unfinished.text += piece.slice(0, LONGEST_LINE + 1).replace(/\r?\n$/, '');
      if (piece.endsWith('\n')) unfinished = undefined;
    }
  }
  return lines;
});

// biome-ignore lint/suspicious/noControlCharactersInRegex: terminal colours begin with an escape
const withoutColours = (text: string): string => text.replace(/\u001b\[[\d;]*m/g, '');

export function outputPage(run: Run, from: number, thread: string | null): OutputPage {
  const all = outputLines(run);
  // A child process is chosen whole, with its workers.
  const isChosen = (line: OutputLine): boolean =>
    line.thread === thread || (thread !== MAIN && processOf(line.thread) === thread);
  const lines = thread === null ? all : all.filter(isChosen);
  const page = lines
    .slice(from, from + OUTPUT_PAGE)
    .map((line) => ({ ...line, text: clip(withoutColours(line.text), LONGEST_LINE) }));
  return { total: lines.length, from, lines: page };
}
