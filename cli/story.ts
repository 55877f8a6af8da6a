import { stripVTControlCharacters } from 'node:util';
import type { Location } from '../engine/protocol/source.ts';
import type { Story, StoryEvent } from '../engine/protocol/story.ts';
import { harmless, paint, type Style, shellWord, shortPath } from './output.ts';

export interface StoryOptions {
  /** The package that the story came from, for the commands at its end. */
  readonly packagePath?: string;
  readonly width?: number;
  readonly stream?: NodeJS.WriteStream;
}

const COLOURS = ['cyan', 'magenta', 'green', 'blue', 'yellow'] as const;
const MARKS = { step: '·', key: '●', end: '✕' } as const;
const MOST_WAITS = 8;
const MOST_MESSAGE_LINES = 16;
const WIDEST = 120;
/** Columns are staggered by at most this much, and only as far as leaves this much room for text. */
const WIDEST_LANE = 26;
const NARROWEST_TEXT = 46;

/** Program text with nothing in it that could move the cursor or reorder what is shown. */
const inert = (text: string): string => harmless(text).replace(/[\u202a-\u202e\u2066-\u2069]/g, '\uFFFD');

const oneLine = (text: string): string => inert(text.replace(/\s+/g, ' '));

function clip(text: string, width: number): string {
  const characters = [...text];
  return characters.length > width ? `${characters.slice(0, Math.max(0, width - 1)).join('')}…` : text;
}

export function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(' ')) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + 1 + word.length <= width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(...(word.match(new RegExp(`.{1,${Math.max(1, width)}}`, 'gu')) ?? []));
  }
  return lines;
}

/** Inside a dependency a file goes by its package, and otherwise by its last name. */
export function placeText({ file, line }: Location): string {
  const parts = file.split(/[\\/]/);
  const dependency = parts.lastIndexOf('node_modules');
  return oneLine(`${parts.slice(dependency < 0 ? -1 : dependency + 1).join('/')}:${line}`);
}

class Page {
  readonly lines: string[] = [];

  constructor(
    readonly width: number,
    readonly stream: NodeJS.WriteStream,
  ) {}

  paint(style: Style | undefined, text: string): string {
    return style === undefined ? text : paint(style, text, this.stream);
  }

  /** Adds wrapped text. `first` and `rest` stand before its first and later lines, and are equally wide. */
  add(text: string, style?: Style, first = '  ', rest = first): void {
    const room = this.width - [...stripVTControlCharacters(first)].length;
    for (const [index, line] of wrap(oneLine(text), room).entries()) {
      this.lines.push((index === 0 ? first : rest) + this.paint(style, line));
    }
  }

  gap(): void {
    if (this.lines.at(-1) !== '') this.lines.push('');
  }
}

function addHeading(page: Page, story: Story): void {
  const title = `✕ ${story.kind[0].toUpperCase()}${story.kind.slice(1)}`;
  page.add(story.location ? `${title} at ${placeText(story.location)}` : title, ['red', 'bold'], '');
  if (story.kind === 'failure') {
    const lines = story.message
      .trimEnd()
      .split('\n')
      .filter((line) => line.trim() !== '');
    for (const line of lines.slice(0, MOST_MESSAGE_LINES)) {
      // A diff is lined up by its spaces.
      const kept = inert(line.replaceAll('\t', '  '));
      if (kept.length <= page.width - 2) page.lines.push(`  ${kept}`);
      else page.add(clip(line, 4 * page.width));
    }
    if (lines.length > MOST_MESSAGE_LINES) page.add(`… ${lines.length - MOST_MESSAGE_LINES} more lines`, 'dim');
  } else if (story.waits.length === 0) {
    page.add(story.message);
  }
  page.gap();
  if (story.summary !== '') page.add(story.summary, 'bold');
  page.gap();
  for (const { thread, command } of story.processes ?? []) page.add(`${thread} is the process: ${command}`, 'dim');
  page.gap();
}

/** Each column is a lane further to the right. Text runs over the lanes beyond, so it needs no narrow cells. */
function addEvents(page: Page, story: Story): void {
  const digits = String(Math.max(0, ...story.events.map((event) => event.step))).length;
  const margin = ' '.repeat(Math.max(digits, 4) + 4);
  const spare = page.width - margin.length - NARROWEST_TEXT;
  const lane = Math.max(0, Math.min(WIDEST_LANE, Math.floor(spare / Math.max(1, story.columns.length - 1))));
  const names = story.columns.map((column) => oneLine(column.name));
  const hasHeader = names.slice(0, -1).every((name) => name.length < lane);
  const colourOf = (column: number): (typeof COLOURS)[number] => COLOURS[Math.max(0, column) % COLOURS.length];
  const rails = (column: number): string =>
    lane < 2
      ? ''
      : names
          .slice(0, Math.max(0, column))
          .map((_, left) => page.paint([colourOf(left), 'dim'], '│'.padEnd(lane)))
          .join('');

  if (hasHeader) {
    const header = names.map((name, column) =>
      page.paint(
        [colourOf(column), 'bold'],
        column < names.length - 1 ? name.padEnd(lane) : clip(name, page.width - margin.length - lane * column),
      ),
    );
    page.lines.push(`${page.paint('dim', 'step'.padStart(margin.length - 2))}  ${header.join('')}`);
  }
  const addEvent = (event: StoryEvent, previous: StoryEvent | undefined): void => {
    const colour = event.role === 'end' ? 'red' : colourOf(event.column);
    const left = rails(event.column);
    const under = `${margin}${left}${page.paint([colourOf(event.column), 'dim'], '│')} `;
    if (event.skipped > 0 && previous !== undefined) {
      page.add(
        `${event.skipped} more step${event.skipped === 1 ? '' : 's'}`,
        'dim',
        `${margin}${page.paint('dim', '⋮')} `,
      );
    }
    const number = page.paint('dim', String(event.step).padStart(margin.length - 2));
    const text = hasHeader || event.column < 0 ? event.text : `${names[event.column]} ${event.text}`;
    const style: Style | undefined = event.role === 'end' ? ['red', 'bold'] : event.role === 'key' ? 'bold' : undefined;
    page.add(text, style, `${number}  ${left}${page.paint(colour, MARKS[event.role])} `, under);
    const { location } = event;
    const isRepeat =
      previous?.column === event.column &&
      previous.location?.line === location?.line &&
      previous.location?.file === location?.file;
    const addSource = (label: string, source: string | null): void => {
      const room = page.width - [...stripVTControlCharacters(under)].length;
      page.lines.push(under + page.paint('dim', clip(`${label}  ${oneLine(source ?? '')}`.trimEnd(), room)));
    };
    if (location !== null && !isRepeat) addSource(placeText(location), event.source);
    if (event.caller) addSource(`from ${placeText(event.caller.location)}`, event.caller.source);
    if (event.note !== null) page.add(`↳ ${event.note}`, 'yellow', under);
  };
  for (let position = 0; position <= story.events.length; position++) {
    if (story.deciding?.before === position) {
      const arrow = page.paint(['yellow', 'bold'], '━━▶'.padStart(margin.length - 2));
      page.add(`The deciding switch: ${story.deciding.text}`, ['yellow', 'bold'], `${arrow}  `, margin);
    }
    if (position < story.events.length) addEvent(story.events[position], story.events[position - 1]);
  }
  page.gap();
}

function addWaits(page: Page, { waits }: Story): void {
  const edges = waits.filter((wait) => wait.holders.length > 0).sort((a, b) => Number(b.inCycle) - Number(a.inCycle));
  if (edges.every((wait) => wait.resource === null)) return;
  page.add('Who waits for whom', 'bold');
  for (const { thread, resource, holders, inCycle } of edges.slice(0, MOST_WAITS)) {
    const awaited =
      holders.length > 4 ? `${holders.slice(0, 3).join(', ')} and ${holders.length - 3} more` : holders.join(', ');
    const edge = [thread, ...(resource === null ? [] : [resource]), awaited].join(' → ');
    page.add(inCycle ? `${edge} (in the cycle)` : edge, inCycle ? 'red' : undefined, '    ');
  }
  if (edges.length > MOST_WAITS) page.add(`and ${edges.length - MOST_WAITS} more`, 'dim', '    ');
  page.gap();
}

export function terminalWidth(stream: NodeJS.WriteStream = process.stdout): number {
  return Math.min(WIDEST, stream.columns || Number(process.env.COLUMNS) || 100);
}

/** A story as it is printed, with no newline at its end. */
export function formatStory(story: Story, { packagePath, stream = process.stdout, width }: StoryOptions = {}): string {
  const page = new Page(Math.max(24, width ?? terminalWidth(stream)), stream);
  addHeading(page, story);
  addEvents(page, story);
  addWaits(page, story);
  if (story.passing !== '') page.add(story.passing);
  if (story.timing !== undefined) page.add(story.timing);
  if (packagePath) {
    // Commands are never wrapped, so that they can be pasted.
    const path = oneLine(shellWord(shortPath(packagePath)));
    page.gap();
    page.lines.push(`  ${page.paint('dim', 'Step through it:')}  heddle ide ${path}`);
    page.lines.push(`  ${page.paint('dim', 'Check a fix:')}      heddle replay ${path} --against .`);
  }
  return page.lines.join('\n').trimEnd();
}
