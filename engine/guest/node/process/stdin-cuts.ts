import { PIPE_BYTES } from '../../../protocol/input.ts';
import type { Bytes } from '../../../protocol/scalar.ts';
import { ask, host } from '../../core/link.ts';

// A pipe may end a chunk anywhere. A few places stand for all: one for each way in which a reader can be wrong.

interface Cuts {
  /** For people. */
  readonly label: string;
  readonly offsets: readonly number[];
}

/** In three pieces, since a reader may keep the rest of one chunk and lose that of two. */
function withinLongestLine(head: Bytes): number[] {
  let longest = { start: 0, length: 0 };
  for (const { index, 0: line } of head.matchAll(/[^\r\n]+/g)) {
    if (line.length >= longest.length) longest = { start: index, length: line.length };
  }
  const { start, length } = longest;
  return length < 2 ? [] : [start + Math.ceil(length / 3), start + Math.floor((2 * length) / 3)];
}

function alternativesFor(stdin: Bytes): Cuts[] {
  const head = stdin.slice(0, PIPE_BYTES);
  const all: Cuts[] = [
    { label: 'with a break after its first line', offsets: [head.indexOf('\n') + 1] },
    { label: 'with breaks inside a line', offsets: withinLongestLine(head) },
    { label: 'with a break inside a character', offsets: [head.search(/[\xc2-\xf4][\x80-\xbf]/) + 1] },
  ];
  const cutting = all.filter(({ offsets }) => offsets.some((offset) => offset > 0 && offset < head.length));
  return [{ label: 'in as few chunks as can be', offsets: [] }, ...cutting];
}

/** They depend only on the program, as a host does. */
let alternatives: Cuts[] | undefined;

/** The offsets, in order, at which this run's standard input breaks although the pipe is not full. */
export function chooseCuts(): readonly number[] {
  if (!host.model.splitsStdin || host.pacing.streamsInput) return [];
  alternatives ??= alternativesFor(host.program.stdin);
  if (alternatives.length === 1) return [];
  const labels = alternatives.map(({ label }) => `gets its standard input ${label}`);
  return alternatives[ask({ kind: 'choose', count: labels.length, labels }) as number].offsets;
}
