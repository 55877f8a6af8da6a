import { Describer } from '../../../analysis/describe.ts';
import { waitGraph } from '../../../analysis/waits.ts';
import { type LocksPattern, roleOf } from '../../../protocol/avoidance.ts';
import { type RecordedRun, sitesOf } from '../../../replay/package.ts';
import { distinct, type Touch, touchesOf } from './touches.ts';

const MOST_LOCKS = 64;

function isSwap({ step: { request } }: Touch): boolean {
  return request?.kind === 'compareExchange' || (request?.kind === 'update' && request.operator === 'exchange');
}

/** The pattern of a run that ended with threads in a ring, each holding the lock that the one before wants. */
export function locksPattern(failing: RecordedRun, passing: RecordedRun | undefined): LocksPattern | undefined {
  if (!('blocked' in failing.ending)) return undefined;
  const { waits, cycle } = waitGraph(new Describer(failing.steps, sitesOf(failing)), failing.ending.blocked);
  const ring = waits.filter(({ thread }) => cycle.includes(thread));
  if (ring.length < 2 || ring.length > MOST_LOCKS || !ring.every((wait) => wait.isLock)) return undefined;

  const touches = touchesOf(failing);
  const takings: Touch[] = [];
  for (const { holders } of ring) {
    const holder = holders.find(({ thread }) => cycle.includes(thread));
    const isTaking = (touch: Touch): boolean =>
      touch.thread === holder?.thread && touch.step.index <= holder.step && touch.writes && isSwap(touch);
    const taking = touches.findLast(isTaking);
    if (taking === undefined) return undefined;
    takings.push(taking);
  }
  const free = takings[0].step.access?.before ?? 0;
  const cells = takings.map(({ cell }) => cell).sort();
  // The failing run may never get as far as a release, or to the slow way of taking a lock.
  const uses = [...touches, ...(passing ? touchesOf(passing) : [])].filter(({ cell }) => cells.includes(cell));
  const frees = ({ step: { access } }: Touch): boolean => access?.writes === true && access.after === free;
  const tries = uses.filter((use) => isSwap(use) && !frees(use));
  // All the steps of a library's lock carry the line that called it, and no run need have shown both ways at each line.
  const ways = distinct(tries.map(({ point }) => point.kind));
  const takes = distinct(tries.flatMap(({ point }) => ways.map((kind) => ({ ...point, kind }))));
  return {
    type: 'locks',
    roles: distinct(cycle.map(roleOf).sort()),
    cells,
    free,
    takes: takes.slice(0, MOST_LOCKS),
    releases: distinct(uses.filter(frees).map(({ point }) => point)).slice(0, MOST_LOCKS),
  };
}
