import { isControlPort } from '../../analysis/communication.ts';
import { cellName, type OrderPattern, type Passage } from '../../protocol/avoidance.ts';
import type { Step } from '../../protocol/trace.ts';
import type { RecordedRun } from '../../replay/package.ts';
import { keyOf, pointOf } from './touches.ts';

/** What two moves can have in common, the likeliest cause of a bug first. */
const GROUNDS = ['memory', 'state', 'tasks', 'housekeeping'] as const;

interface Use {
  readonly ground: (typeof GROUNDS)[number];
  readonly thing: string;
  readonly writes: boolean;
}

interface Named {
  /** The same in every schedule. */
  readonly name: string;
  readonly passage: Passage;
  readonly uses: readonly Use[];
}

function usesOf({ request, access, event, thread, reads, writes, type }: Step): Use[] {
  if (event !== undefined) {
    const isChore = 'port' in event && isControlPort(event.port);
    const housekeeping = { ground: 'housekeeping', thing: `${thread}`, writes: true } as const;
    return isChore ? [housekeeping] : [housekeeping, { ...housekeeping, ground: 'tasks' }];
  }
  if (request !== undefined && 'offset' in request) {
    return [{ ground: 'memory', thing: cellName(request), writes: request.kind === 'notify' || !!access?.writes }];
  }
  if (type === 'request' && request?.kind === 'start') return [];
  return [...reads, ...writes].map((thing) => ({ ground: 'state', thing, writes: writes.includes(thing) }));
}

function nameMoves(run: RecordedRun): Named[] {
  const passes = new Map<string, number>();
  return run.steps.flatMap((step) => {
    const { actor, thread } = step;
    const point = pointOf(step, run) ?? null;
    if (!step.chosen || thread === undefined || (actor === thread && point === null)) return [];
    const place = `${actor} ${point === null ? '' : keyOf(point)}`;
    const pass = (passes.get(place) ?? 0) + 1;
    passes.set(place, pass);
    return [{ name: `${place} ${pass}`, passage: { actor, point, pass }, uses: usesOf(step) }];
  });
}

/** The first move of the failing run that came before something which, in the passing run, it came after. */
export function orderPattern(failing: RecordedRun, passing: RecordedRun): OrderPattern | undefined {
  const [bad, good] = [nameMoves(failing), nameMoves(passing)];
  const badPositions = new Map(bad.map(({ name }, position) => [name, position]));
  for (const ground of GROUNDS) {
    // Of the moves so far in the passing run, for each thing: the one that the failing run left latest.
    const latest = new Map<string, { move: Named; position: number }>();
    let best: { early: Named; late: Named; position: number } | undefined;
    for (const move of good) {
      const position = badPositions.get(move.name) ?? Number.POSITIVE_INFINITY;
      for (const { thing, writes } of move.uses.filter((use) => use.ground === ground)) {
        const rival = latest.get(`${writes ? 'use' : 'write'} ${thing}`);
        const isFlipped = rival && rival.position > position && rival.move.passage.actor !== move.passage.actor;
        if (isFlipped && position < (best?.position ?? bad.length)) best = { early: move, late: rival.move, position };
        for (const key of writes ? [`use ${thing}`, `write ${thing}`] : [`use ${thing}`]) {
          if (position > (latest.get(key)?.position ?? -1)) latest.set(key, { move, position });
        }
      }
    }
    if (best !== undefined) return { type: 'order', early: best.early.passage, late: best.late.passage };
  }
  return partingOf(bad, good);
}

/** Where one run does what the other never does, there is only the place at which they part to go by. */
function partingOf(bad: readonly Named[], good: readonly Named[]): OrderPattern | undefined {
  const position = bad.findIndex((move, at) => move.name !== good[at]?.name);
  const [early, late] = [bad[position]?.passage, good[position]?.passage];
  return early && late && early.actor !== late.actor ? { type: 'order', early, late } : undefined;
}
