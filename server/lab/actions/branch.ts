import { Machine } from '../../../engine/machine/machine.ts';
import { shorten } from '../../../engine/protocol/wording.ts';
import type { Travel } from '../../../engine/replay/travel.ts';
import { branchPoint } from '../../../engine/schedule/perturb.ts';
import type { Change } from '../../contract/index.ts';
import { LONGEST_LABEL } from '../runs/glyph.ts';
import { Run, replay } from '../runs/run.ts';
import { cursorOnStep } from '../views/focus.ts';
import { threadAt } from '../views/moment.ts';
import { movesAt, nextChoice } from '../views/moves.ts';
import { seenIn } from '../views/targets.ts';
import { followRead } from '../views/task-targets.ts';
import type { Described } from './made.ts';

export type Attempt = ({ outcome: 'made' } & Described) | { outcome: 'prevented'; reason: string; step: number | null };

/** A run that real services took part in is travelled with the replies that it had. */
function made(from: Run, travel: Travel): Run {
  const end = travel.end();
  return Run.of(from.build, from.pacing, end.reachesServices ? replay(from.engine, end.rules, end.schedule()) : travel);
}

function move(from: Run, source: Travel, { step, actor, follow }: Change & { type: 'move' }): Attempt {
  const at = nextChoice(from, from.step(Math.min(step, from.steps.length - 1)).index);
  if (from.steps[at].actor === actor)
    return { outcome: 'prevented', reason: `${actor} takes the next step already.`, step: null };
  const row = movesAt(from, at).find((other) => other.actor === actor);
  const travel = source.runNext(at, actor);
  if (row === undefined || travel === undefined) {
    const lane = from.columns.laneOf(actor);
    const started = lane !== undefined && from.columns.spawns[lane] < at;
    const why = started ? `it ${threadAt(from, lane, at).text}` : 'it is not ready yet';
    return { outcome: 'prevented', reason: `${actor} cannot move at step ${at}: ${why}.`, step: null };
  }
  const what = row.kind === 'thread' ? actor : row.text;
  const run = made(from, travel);
  const read = follow && followRead(from, follow, run);
  const name = read ? `${shorten(read.name, 20)} is ${shorten(read.value, LONGEST_LABEL)}` : `${what} at ${at}`;
  return {
    outcome: 'made',
    run,
    focus: read?.cursor ?? cursorOnStep(run, at),
    name,
    origin: `Changed at step ${at}: ${what}.`,
  };
}

function reorder(from: Run, source: Travel, { first, second, follow }: Change & { type: 'reorder' }): Attempt {
  const [earlier, later] = [from.step(Math.min(first, second)), from.step(Math.max(first, second))];
  const result = source.reorder({ earlier: earlier.index, later: later.index }, from.engine);
  const fork = branchPoint(from.steps, earlier.index);
  if (result.status === 'prevented') {
    const holder = result.wait?.holders.find(({ step }) => step < fork);
    return { outcome: 'prevented', reason: result.text, step: holder?.step ?? null };
  }
  const run = made(from, result.branch);
  const step = follow === earlier.index && result.earlier >= 0 ? result.earlier : result.later;
  const moved = run.steps[step];
  const sees = run.columns.link[step] >= 0 || moved.access?.reads;
  const value = shorten(seenIn(run, moved), 20);
  const name =
    sees && value !== ''
      ? `${moved.thread} ${moved.event ? 'gets' : 'reads'} ${value}`
      : `${later.index} before ${earlier.index}`;
  const origin = `Step ${earlier.index} (${from.describer.sentence(earlier)}) is held until step ${later.index} (${from.describer.sentence(later)}) has been made.`;
  return { outcome: 'made', run, focus: cursorOnStep(run, step), name, origin };
}

/** Changes a run at one point, from a snapshot, and plays the rest out as near to the old schedule as it can. */
export function attempt(from: Run, change: Change): Attempt {
  from.requireBranching();
  return from.build.withGateway((gateway) => {
    const { rules, schedule } = from.recorded;
    const real =
      gateway &&
      new Machine({ ...from.engine.world, gateway: gateway.ask }, rules, { ...schedule, replies: undefined });
    const source = real ? from.travel.on(real) : from.travel;
    return change.type === 'move' ? move(from, source, change) : reorder(from, source, change);
  });
}
