import { isControlPort } from '../../analysis/communication.ts';
import { cellName, type OrderPattern, type Passage } from '../../protocol/avoidance.ts';
import { threadOf } from '../../protocol/names.ts';
import type { Step } from '../../protocol/trace.ts';
import type { RecordedRun } from '../../replay/package.ts';
import { distinct, keyOf, pointOf } from './touches.ts';

/** Something that a move reads or changes, so that its order against another's may matter. */
interface Use {
  readonly thing: string;
  readonly writes: boolean;
  /** A worker's coming online, its output and its exit: seldom the cause of a bug, and nearly always in another order. */
  readonly isChore?: boolean;
}

interface Named {
  /** The same in every schedule. */
  readonly name: string;
  readonly passage: Passage;
  readonly uses: readonly Use[];
}

/** Every step of a thread reads its life, and a kill writes it. */
const LIFE = 'life of ';

function usesOf({ request, access, event, thread, reads, writes, type }: Step): Use[] {
  const life = { thing: LIFE + thread, writes: type === 'kill' };
  if (event !== undefined) {
    const chore = { thing: `events ${thread}`, writes: true, isChore: true };
    const isChore = event.type === 'exit' || event.type === 'closed' || ('port' in event && isControlPort(event.port));
    return isChore ? [chore] : [life, chore, { thing: `tasks ${thread}`, writes: true }];
  }
  if (type === 'kill') return [life];
  if (request !== undefined && 'offset' in request) {
    return [life, { thing: cellName(request), writes: request.kind === 'notify' || access?.writes === true }];
  }
  if (request?.kind === 'start' || request?.kind === 'exit') return [];
  const isChore = request?.kind !== 'file' && type !== 'effect' && request?.kind !== 'receive';
  return [life, ...[...reads, ...writes].map((thing) => ({ thing, writes: writes.includes(thing), isChore }))];
}

function nameMoves(run: RecordedRun): Named[] {
  const passes = new Map<string, number>();
  return run.steps.flatMap((step) => {
    const { actor, thread } = step;
    const point = pointOf(step, run) ?? null;
    if (!step.chosen || thread === undefined || step.request?.kind === 'choose' || (actor === thread && point === null))
      return [];
    const place = `${actor} ${point === null ? '' : keyOf(point)}`;
    const pass = (passes.get(place) ?? 0) + 1;
    passes.set(place, pass);
    return [{ name: `${place} ${pass}`, passage: { actor, point, pass }, uses: usesOf(step) }];
  });
}

/** The first move of the failing run that came before something which, in the passing run, it came after. */
function firstFlip(bad: readonly Named[], good: readonly Named[], counts: (use: Use) => boolean): OrderPattern | undefined {
  const badPositions = new Map(bad.map(({ name }, position) => [name, position]));
  // Of the moves so far in the passing run, for each thing: the one that the failing run left latest, or never made.
  const latest = new Map<string, { move: Named; position: number }>();
  let best: { early: Named; late: Named; position: number } | undefined;
  for (const move of good) {
    const position = badPositions.get(move.name) ?? Number.POSITIVE_INFINITY;
    for (const { thing, writes } of move.uses.filter(counts)) {
      const rival = latest.get(`${writes ? 'use' : 'write'} ${thing}`);
      const isFlipped = rival && rival.position > position && rival.move.passage.actor !== move.passage.actor;
      if (isFlipped && position < (best?.position ?? bad.length)) best = { early: move, late: rival.move, position };
      for (const key of writes ? [`use ${thing}`, `write ${thing}`] : [`use ${thing}`]) {
        if (position >= (latest.get(key)?.position ?? -1)) latest.set(key, { move, position });
      }
    }
  }
  return best && { type: 'order', early: best.early.passage, late: best.late.passage };
}

/** Where one run does what the other never does, there is only the place at which they part to go by. */
function partingOf(bad: readonly Named[], good: readonly Named[]): OrderPattern | undefined {
  const position = bad.findIndex((move, at) => move.name !== good[at]?.name);
  const [early, late] = [bad[position]?.passage, good[position]?.passage];
  if (early === undefined || late === undefined) return undefined;
  // A thread's own step and its next event are never both on offer, so something else set the two runs apart.
  const isChoice =
    early.actor !== late.actor && early.actor !== threadOf(late.actor) && late.actor !== threadOf(early.actor);
  return isChoice ? { type: 'order', early, late } : undefined;
}

/** The orders of two moves that set the failing run apart from the passing one. */
export function orderPatterns(failing: RecordedRun, passing: RecordedRun): OrderPattern[] {
  if (failing.schedule.seed !== passing.schedule.seed) return [];
  const [bad, good] = [nameMoves(failing), nameMoves(passing)];
  const first = firstFlip(bad, good, (use) => !use.isChore) ?? firstFlip(bad, good, () => true) ?? partingOf(bad, good);
  // A worker that is stopped early leaves others to go first, which is then the first thing to differ.
  const kill = firstFlip(bad, good, (use) => use.thing.startsWith(LIFE));
  return distinct([first, kill].filter((pattern) => pattern !== undefined));
}
