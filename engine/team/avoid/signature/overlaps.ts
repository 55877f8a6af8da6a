import { preemptionsOf } from '../../../analysis/bug.ts';
import { type OverlapPattern, type Point, roleOf, type Span } from '../../../protocol/avoidance.ts';
import { MAIN } from '../../../protocol/names.ts';
import type { RecordedRun } from '../../../replay/package.ts';
import { conflict, distinct, keyOf, type Touch, touchesOf } from './touches.ts';

/** How many of the interrupted thread's accesses, each way, may belong to what was interrupted. */
const REACH = 256;
const MOST_PREEMPTIONS = 8;

/** One preemption. `before` is nearest first. */
interface Interruption {
  readonly before: readonly Touch[];
  readonly after: readonly Touch[];
  readonly meanwhile: readonly Touch[];
  /** What every thread had done before it. */
  readonly earlier: readonly Touch[];
}

type Stretch = readonly [first: Touch, last: Touch];

/** The patterns of the preemptions in a failing run that let one thread into the middle of what another was doing. */
export function overlapPatterns(failing: RecordedRun, passing: RecordedRun | undefined): OverlapPattern[] {
  const touches = touchesOf(failing);
  const elsewhere = passing === undefined ? [] : touchesOf(passing);
  const interruptions = preemptionsOf(failing.steps, failing.ending)
    .slice(-MOST_PREEMPTIONS)
    .map((index): Interruption => {
      const thread = failing.steps.findLast((step) => step.chosen && step.index < index)?.thread;
      const own = touches.filter((touch) => touch.thread === thread);
      const past = own.filter((touch) => touch.step.index < index);
      const resumed = own[past.length]?.step.index ?? Number.POSITIVE_INFINITY;
      // If the run ended first, the passing run shows what the thread would have done.
      const future = own.length > past.length ? own : elsewhere.filter((touch) => touch.thread === thread);
      return {
        before: past.slice(-REACH).reverse(),
        after: future.slice(past.length, past.length + REACH),
        meanwhile: touches.filter(({ step }) => step.index >= index && step.index < resumed),
        earlier: touches.filter(({ step }) => step.index < index),
      };
    });
  // In a run that was not minimised, most preemptions are harmless, and holds for those would get in the way.
  const stale = interruptions.flatMap((interruption) => staleUpdate(interruption) ?? []);
  return distinct(stale.length > 0 ? stale : interruptions.flatMap((interruption) => brokenPair(interruption) ?? []));
}

function spanOf([first, last]: Stretch, pointOf = (touch: Touch): Point => touch.point): Span {
  return { role: roleOf(first.thread), first: pointOf(first), last: first === last ? null : pointOf(last) };
}

/** The thread read a cell, another wrote it, and the first then wrote it or slept on it. Any cell would do as well. */
function staleUpdate({ before, after, meanwhile, earlier }: Interruption): OverlapPattern[] | undefined {
  for (const write of after) {
    const read = before.find((touch) => touch.cell === write.cell);
    const isUpdate = write.writes || write.point.kind === 'compareExchange';
    if (!isUpdate || read === undefined || read.writes || read.point.kind === 'compareExchange') continue;
    const intruder = meanwhile.findIndex((touch) => touch.cell === write.cell && touch.writes);
    if (intruder < 0) continue;
    const { thread } = meanwhile[intruder];
    const itsLast = [...earlier, ...meanwhile.slice(0, intruder)].findLast(
      (touch) => touch.thread === thread && touch.cell === read.cell,
    );
    const itsRead = itsLast?.writes === false ? itsLast : undefined;
    const [victim, other] = [spanOf([read, write]), spanOf([itsRead ?? meanwhile[intruder], meanwhile[intruder]])];
    // If another kind of update can break this one by coming in the middle, so can a second of its own kind.
    const alike = [victim, other].filter((span) => span.last !== null && span.role !== MAIN);
    const pairs: [Span, Span][] = [[victim, other], ...alike.map((span): [Span, Span] => [span, span])];
    return pairs.map((spans) => ({ type: 'overlap', sameCell: true, spans }));
  }
  return undefined;
}

/** 1 or -1 if `b` is the same plain access as `a` at a later or an earlier element, and otherwise 0. */
function strideOf(a: Touch, b: Touch | undefined): number {
  const [from, to] = [a.step.access, b?.step.access];
  if (from?.atomic !== false || to?.buffer !== from.buffer || keyOf(a.point) !== keyOf((b as Touch).point)) return 0;
  return Math.sign(to.offset - from.offset);
}

/** The far end of the row of accesses that begins at `touches[from]`: one line going through a buffer. */
function rowEnd(touches: readonly Touch[], from: number, direction: number): number {
  let end = from;
  while (strideOf(touches[end], touches[end + 1]) === direction) end++;
  return end;
}

/** Another thread read or overwrote both something from before the preemption and something from after it. */
function brokenPair({ before, after, meanwhile }: Interruption): OverlapPattern[] | undefined {
  for (const thread of new Set(meanwhile.map((touch) => touch.thread))) {
    const intrusions = meanwhile.filter((touch) => touch.thread === thread);
    const intrusionOn = (touch: Touch | undefined): Touch | undefined =>
      touch && intrusions.find((other) => conflict(touch, other));
    const [from, to] = [before.findIndex(intrusionOn), after.findIndex(intrusionOn)];
    if (from < 0 || to < 0) continue;
    // A copy that tears between two of its elements can tear between any two, or before the first.
    const stride = strideOf(before[from], after[to]);
    const start = rowEnd(before, from, -(stride || 1));
    // What came just before the copy, such as the setting of a flag, counts with it. An earlier copy does not.
    const lead = stride !== 0 && intrusionOn(before[start + 1]) ? before[start + 1] : undefined;
    const first = lead !== undefined && keyOf(lead.point) !== keyOf(before[start].point) ? lead : before[start];
    const last = after[rowEnd(after, to, stride || 1)];
    const met = [first, before[from], after[to], last].flatMap((touch) => intrusionOn(touch) ?? []);
    met.sort((a, b) => a.step.index - b.step.index);
    const ends = [first, last, met[0], met[met.length - 1]];
    const sameCell = ends.every(({ cell }) => cell === first.cell);
    // A line in a lock or a copy is passed for many cells, and only its cell says which passage is meant. Any other
    // plain access may as well be to another element next time.
    const within = [...before.slice(0, start + 1), ...after.slice(0, after.indexOf(last) + 1), ...met];
    const isAmbiguous = ({ point, cell, step }: Touch): boolean => {
      const rivals = step.access?.atomic === false ? within : [...before, ...after, ...intrusions];
      return rivals.some((other) => other.cell !== cell && keyOf(other.point) === keyOf(point));
    };
    const pointOf = (touch: Touch): Point =>
      !sameCell && isAmbiguous(touch) ? { ...touch.point, cell: touch.cell } : touch.point;
    return [
      { type: 'overlap', sameCell, spans: [spanOf([first, last], pointOf), spanOf([ends[2], ends[3]], pointOf)] },
    ];
  }
  return undefined;
}
