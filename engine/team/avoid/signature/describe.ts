import type { Passage, Pattern, Point, Span } from '../../../protocol/avoidance.ts';

const VERBS: Readonly<Record<string, string>> = {
  load: 'read',
  loadBytes: 'read',
  store: 'write',
  storeBytes: 'write',
  compareExchange: 'compare-and-swap',
  file: 'file call',
};

const placeOf = ({ file, line }: Point): string => `${file.split(/[\\/]/).pop()}:${line}`;

const accessOf = (point: Point): string =>
  `${Object.hasOwn(VERBS, point.kind) ? VERBS[point.kind] : point.kind} at ${placeOf(point)}`;

const threadOf = ({ role }: Span): string => (role === 'main' ? 'the main thread' : 'a worker');

function passageOf({ actor, point, pass }: Passage): string {
  return `${point === null ? actor : `${actor}'s ${accessOf(point)}`}${pass === 1 ? '' : ` (time ${pass})`}`;
}

/** What a pattern is, as a clause. */
export function describePattern(pattern: Pattern): string {
  switch (pattern.type) {
    case 'overlap': {
      const [victim, intruder] = pattern.spans;
      const between = `between its ${accessOf(victim.first)} and its ${accessOf(victim.last ?? victim.first)}`;
      const other = intruder.role === victim.role ? 'another' : threadOf(intruder);
      const same = pattern.sameCell ? ', on the same cell' : '';
      return `while ${threadOf(victim)} is ${between}, ${other} makes the ${accessOf(intruder.first)}${same}`;
    }
    case 'locks':
      return `${pattern.cells.length} threads each take a lock at ${placeOf(pattern.takes[0])}, and then want another's`;
    case 'order':
      return `${passageOf(pattern.early)} comes before ${passageOf(pattern.late)}`;
  }
}
