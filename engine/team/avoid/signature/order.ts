import { cellName, type OrderPattern, type Passage } from '../../../protocol/avoidance.ts';
import { isControlPort, threadOf } from '../../../protocol/names.ts';
import { keyOfSkews } from '../../../protocol/skew.ts';
import type { Step } from '../../../protocol/trace.ts';
import type { RecordedRun } from '../../../replay/package.ts';
import { keyOf, pointOf } from './touches.ts';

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

function usesOf({ request, access, event, thread, reads, writes, type }: Step): Use[] {
  if (event !== undefined) {
    const chore = { thing: `events ${thread}`, writes: true, isChore: true };
    const isChore = event.type === 'exit' || event.type === 'closed' || ('port' in event && isControlPort(event.port));
    return isChore ? [chore] : [chore, { thing: `tasks ${thread}`, writes: true }];
  }
  if (request !== undefined && 'offset' in request) {
    return [{ thing: cellName(request), writes: request.kind === 'notify' || access?.writes === true }];
  }
  if (type === 'kill' || request?.kind === 'start' || request?.kind === 'exit') return [];
  const isChore = request?.kind !== 'call' && type !== 'effect' && request?.kind !== 'receive';
  return [...reads, ...writes].map((thing) => ({ thing, writes: writes.includes(thing), isChore }));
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
function firstFlip(bad: readonly Named[], good: readonly Named[], withChores: boolean): OrderPattern | undefined {
  const badPositions = new Map(bad.map(({ name }, position) => [name, position]));
  // Of the moves so far in the passing run, for each thing: the one that the failing run left latest, or never made.
  const latest = new Map<string, { move: Named; position: number }>();
  let best: { early: Named; late: Named; position: number } | undefined;
  for (const move of good) {
    const position = badPositions.get(move.name) ?? Number.POSITIVE_INFINITY;
    for (const { thing, writes } of move.uses.filter((use) => withChores || !use.isChore)) {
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

/** A worker that was stopped before it had done what it does in the passing run. */
function earlyKill(bad: readonly Named[], good: readonly Named[]): OrderPattern | undefined {
  const made = new Set(bad.map(({ name }) => name));
  for (const { passage: early } of bad.filter(({ passage }) => passage.actor.endsWith('/kill'))) {
    const isUndone = ({ name, passage, uses }: Named): boolean =>
      passage.actor === threadOf(early.actor) && !made.has(name) && uses.some((use) => use.writes && !use.isChore);
    const late = good.findLast(isUndone)?.passage;
    if (late !== undefined) return { type: 'order', early, late };
  }
  return undefined;
}

/** The orders of two moves that set the failing run apart from the passing one. */
export function orderPatterns(failing: RecordedRun, passing: RecordedRun): OrderPattern[] {
  if (failing.schedule.seed !== passing.schedule.seed) return [];
  if (keyOfSkews(failing.schedule.skews) !== keyOfSkews(passing.schedule.skews)) return [];
  const [bad, good] = [nameMoves(failing), nameMoves(passing)];
  const found = [earlyKill(bad, good), firstFlip(bad, good, false)].filter((pattern) => pattern !== undefined);
  const doubtful = found.length > 0 ? undefined : (firstFlip(bad, good, true) ?? partingOf(bad, good));
  return doubtful === undefined ? found : [doubtful];
}
