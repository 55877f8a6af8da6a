import type { Hint, HintClass } from '../../protocol/hint.ts';
import type { ThreadName } from '../../protocol/names.ts';
import type { SiteId, SiteTable } from '../../protocol/source.ts';
import { overlap, type Step } from '../../protocol/trace.ts';
import type { Plan } from '../plan.ts';

/** How many of its thread's moves on either side count as near a point. Each is less near than the one before. */
const NEAR = 4;
const FADE = 0.36;

/** Assertions are everywhere, so one counts for less than a hint that was put there on purpose. */
const ASSERTION = 0.25;

/** In `rare` code the order matters less than getting there. */
const CLASS_HEAT: Readonly<Record<HintClass, number>> = { sensitive: 1, rare: 0.5 };

/** A breakpoint on a line that makes no step stands for the steps this many lines around it. */
const NEAR_LINES = 2;

export const BORING = -1;

/** An interesting point or region that a run got to. */
export interface Reached {
  readonly site: SiteId;
  readonly weight: number;
  readonly class: HintClass;
}

/** The chosen steps that one thread took inside a region. */
export interface Stay {
  readonly thread: ThreadName;
  readonly weight: number;
  readonly moves: number[];
}

/** What the hints of one run say about its steps. */
export interface Interest {
  /** By step: BORING, 0 for an ordinary step, or else how much the hints near it weigh. */
  readonly steps: Float32Array;
  readonly reached: readonly Reached[];
  readonly stays: readonly Stay[];
}

interface Trail {
  /** The thread's latest moves, oldest first. */
  readonly recent: number[];
  /** What the latest point still gives to the next move. */
  ahead: number;
  readonly open: Map<number, Stay>;
}

export const steers = ({ request }: Step): boolean =>
  request?.kind === 'hint' && request.hint.type !== 'sync' && request.hint.type !== 'caveat';

/** Reads the hints off runs: those in the program, and the plan's breakpoints and watchpoints. */
export class Hints {
  readonly #bySite = new Map<SiteId, number>();

  constructor(
    readonly sites: SiteTable,
    readonly plan: Plan,
  ) {}

  /** `isHinted` says whether any of the steps `steers`. */
  interestOf(steps: readonly Step[], isHinted: boolean): Interest {
    const interest = { steps: new Float32Array(steps.length), reached: [] as Reached[], stays: [] as Stay[] };
    const { breakpoints = [], watchpoints = [] } = this.plan;
    const hasMarks = breakpoints.length + watchpoints.length > 0;
    if (!isHinted && !hasMarks) return interest;

    const stretches = [...watchpoints];
    for (const { request } of steps)
      if (request?.kind === 'hint' && request.hint.type === 'watch') stretches.push(request.hint);
    const watched = [...new Map(stretches.map((mark) => [JSON.stringify(mark), mark])).values()];
    const trails = new Map<ThreadName, Trail>();
    for (const step of steps) {
      const { thread, request, access, index } = step;
      if (thread === undefined || request === undefined) continue;
      const trail = trails.get(thread) ?? { recent: [], ahead: 0, open: new Map() };
      trails.set(thread, trail);
      if (step.chosen) noteMove(interest.steps, trail, step);
      if (request.kind === 'hint') noteHint(interest, trail, request.hint, thread, request.site);
      if (access && watched.some((mark) => 'length' in mark && overlap(mark, access))) raise(interest.steps, index, 1);
      const weight = hasMarks && step.event === undefined ? this.#weightAt(request.site) : 0;
      if (weight > 0) notePoint(interest, trail, { site: request.site, weight, class: 'sensitive' });
    }
    raiseConsequences(interest.steps, steps);
    return interest;
  }

  #weightAt(id: SiteId): number {
    let weight = this.#bySite.get(id);
    if (weight === undefined) {
      const { breakpoints = [], watchpoints = [] } = this.plan;
      const site = this.sites.site(id);
      const distances = breakpoints
        .filter(({ file }) => file === site?.file)
        .map(({ line }) => Math.abs(line - (site?.line ?? 0)));
      const distance = Math.min(...distances);
      const isWatched = watchpoints.some(
        (mark) => 'subject' in mark && [site?.subject, site?.text].includes(mark.subject),
      );
      weight = isWatched ? 1 : distance <= NEAR_LINES ? 4 ** -distance : 0;
      this.#bySite.set(id, weight);
    }
    return weight;
  }
}

/** Interest that has faded to less than this is none. */
const LEAST_INTEREST = 0.03;

function raise(interest: Float32Array, index: number, weight: number): void {
  if (weight >= LEAST_INTEREST && interest[index] !== BORING) interest[index] = Math.max(interest[index], weight);
}

/** The effect or the task that a call, a timer or a post leads to is near the move that asked for it. */
function raiseConsequences(interest: Float32Array, steps: readonly Step[]): void {
  const moveOf = new Int32Array(steps.length);
  for (const { cause, index, chosen, actor, thread } of steps) {
    moveOf[index] = chosen ? index : moveOf[index - 1];
    if (chosen && cause >= 0 && actor !== thread) raise(interest, index, interest[moveOf[cause]] * FADE);
  }
}

function noteMove(interest: Float32Array, trail: Trail, { index, type }: Step): void {
  for (const stay of trail.open.values()) {
    stay.moves.push(index);
    // The innermost region decides.
    interest[index] = stay.weight;
  }
  if (type === 'effect') return;
  raise(interest, index, trail.ahead);
  trail.ahead *= FADE;
  if (trail.recent.push(index) > NEAR) trail.recent.shift();
}

function raiseRecent(interest: Float32Array, { recent }: Trail, weight: number): void {
  for (const [at, index] of recent.entries()) raise(interest, index, weight * FADE ** (recent.length - 1 - at));
}

interface Collected {
  readonly steps: Float32Array;
  readonly reached: Reached[];
  readonly stays: Stay[];
}

function notePoint(interest: Collected, trail: Trail, point: Reached): void {
  const weight = point.weight * CLASS_HEAT[point.class];
  interest.reached.push(point);
  raiseRecent(interest.steps, trail, weight);
  trail.ahead = Math.max(trail.ahead, weight);
}

function noteHint(interest: Collected, trail: Trail, hint: Hint, thread: ThreadName, site: SiteId): void {
  if (hint.type === 'assertion') {
    raiseRecent(interest.steps, trail, ASSERTION);
  } else if (hint.type === 'interesting') {
    notePoint(interest, trail, { site, weight: hint.weight, class: hint.class });
  } else if (hint.type === 'leave') {
    trail.open.delete(hint.id);
  } else if (hint.type === 'enter' && hint.class === 'boring') {
    trail.open.set(hint.id, { thread, weight: BORING, moves: [] });
  } else if (hint.type === 'enter' && hint.class !== 'boring') {
    const stay = { thread, weight: hint.weight * CLASS_HEAT[hint.class], moves: [] };
    trail.open.set(hint.id, stay);
    interest.stays.push(stay);
    interest.reached.push({ site, weight: hint.weight, class: hint.class });
  }
}
