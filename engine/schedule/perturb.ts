import { isThreadMove } from '../analysis/bug.ts';
import { Describer } from '../analysis/describe.ts';
import { layoutOf } from '../analysis/layout.ts';
import { type Wait, waitGraph } from '../analysis/waits.ts';
import type { Swap } from '../analysis/windows.ts';
import type { Machine } from '../machine/machine.ts';
import type { Move } from '../machine/move.ts';
import { HeddleError } from '../protocol/error.ts';
import { type Actor, CLOCK, type ThreadName } from '../protocol/names.ts';
import type { Request } from '../protocol/request.ts';
import type { SiteTable } from '../protocol/source.ts';
import type { Blocked, Step } from '../protocol/trace.ts';
import { traitsOf } from '../resources/definitions.ts';
import { LenientScheduler, turnsOf } from './lenient.ts';
import { follow, runToEnd } from './scheduler.ts';

/** Why two steps cannot be swapped. `explainObstacle` puts it into words. */
export type Obstacle =
  /** They are steps of one thread, or tasks from one source. */
  | { type: 'order' }
  /** Nothing but the held actor can move. `blocked` is the other thread, unless it has not been started. */
  | { type: 'blocked'; blocked: Blocked | undefined }
  /** The other thread took another path, or the run ended, or it was still not there after a long time. */
  | { type: 'missed'; reason: 'exited' | 'ended' | 'patience' };

export type Perturbation =
  /** `earlier` and `later` are where the two steps are in the new run; `earlier` is -1 if it has not been made. */
  | { status: 'done'; earlier: number; later: number; rest: LenientScheduler }
  /** The machine is left where the attempt got stuck. */
  | { status: 'prevented'; obstacle: Obstacle; rest: LenientScheduler };

/** How many more steps than the old run needed the other thread is given to get there. */
const PATIENCE = 2000;

/** The index of the first step of the move that the step at `index` belongs to: where a run can branch. */
export function branchPoint(steps: readonly Step[], index: number): number {
  let at = Math.min(index, steps.length - 1);
  while (at > 0 && !steps[at].chosen) at--;
  return at;
}

/** Takes a machine that is somewhere on the run of `steps` forward to the branch point of `index`. */
export function seek(machine: Machine, steps: readonly Step[], index: number): void {
  const point = branchPoint(steps, index);
  if (machine.length > point) throw new HeddleError('internal', `the machine is past step ${point} already`);
  const moves = steps.slice(machine.length, point).filter((step) => step.chosen);
  follow(
    machine,
    moves.map((step) => step.actor),
  );
}

/**
 * The moves from `from` on that the one at `goal` needs in order to happen as it did: its own thread's, their causes,
 * and the writes that they could see. Without `seesSame`, the goal's own read is free to see something else.
 */
function pastOf(steps: readonly Step[], from: number, goal: Step, seesSame: boolean): Step[] {
  const layout = layoutOf(steps);
  const threads = new Set(isThreadMove(goal) && goal.event === undefined ? [goal.thread] : []);
  const causes = new Set([goal.cause, ...layout.senders(goal)]);
  const places = new Set(seesSame ? layout.read(goal) : []);

  const past: Step[] = [];
  for (let index = goal.index - 1; index >= from; index--) {
    const step = steps[index];
    const isNeeded =
      causes.has(index) ||
      (step.type !== 'effect' && threads.has(step.thread)) ||
      (places.size > 0 && layout.written(step).some((place) => places.has(place)));
    if (!isNeeded) continue;
    if (step.chosen) past.push(step);
    if (step.type !== 'effect') threads.add(step.thread);
    causes.add(step.cause);
    for (const sender of layout.senders(step)) causes.add(sender);
    for (const place of layout.read(step)) places.add(place);
  }
  return past.reverse();
}

/** Ids of background work depend on the order in which it was asked for, so a call goes by what it does. */
function likenessOf(step: Step, steps: (index: number) => Step | undefined): string {
  const request = (step.event?.type === 'done' ? steps(step.cause)?.request : step.request) as Request | undefined;
  if (request?.kind === 'submit') {
    const traits = traitsOf(request);
    return `${step.thread} ${step.type} ${traits?.label ?? request.label} ${traits?.subject}`;
  }
  if (step.actor !== step.thread) return step.actor;
  return `${step.actor} ${request?.kind} ${request?.site} ${step.type === 'wake'}`;
}

/**
 * Swaps two steps of the run `steps` by holding `earlier` until `later` has been made, and stops there: `rest` plays
 * out the remainder. It serves for a Reordering, a Race, or any two steps. The machine must be on that run, at or
 * before `branchPoint(steps, swap.earlier)`.
 */
export function carryOut(machine: Machine, steps: readonly Step[], swap: Swap): Perturbation {
  seek(machine, steps, swap.earlier);
  const from = machine.length;
  const held = steps[from];
  const goal = steps[branchPoint(steps, swap.later)];
  const rest = new LenientScheduler(turnsOf(steps.slice(from)));
  const prevented = (obstacle: Obstacle): Perturbation => ({ status: 'prevented', obstacle, rest });
  const holdsThread = held.actor === held.thread || held.request?.kind === 'choose';
  const isHeld = (move: Move): boolean =>
    move.actor === held.actor || (holdsThread && move.thread === held.thread && move.kind === 'choose');
  const isAskedLater = goal.type === 'effect' && goal.cause >= from;
  if (
    goal.actor === held.actor ||
    (holdsThread && goal.thread === held.thread && (isThreadMove(goal) || isAskedLater))
  ) {
    return prevented({ type: 'order' });
  }

  const whole = pastOf(steps, from, goal, true);
  const past = whole[0] === held ? pastOf(steps, from, goal, false) : whole;
  const isPastUsable = past[0] !== held;
  const likeness = likenessOf(goal, (index) => steps[index]);
  const isLike = (step: Step): boolean =>
    step.chosen && step.thread === goal.thread && likenessOf(step, (index) => steps[index]) === likeness;
  let toGo = steps.slice(from + 1, goal.index + 1).filter(isLike).length;
  const patience = 2 * goal.index - from + PATIENCE;
  const isFree = (move: Move): boolean => !isHeld(move) && move.kind !== 'clock';
  for (let taken = 0; toGo > 0; ) {
    if (machine.ending !== undefined) return prevented({ type: 'missed', reason: 'ended' });
    if (machine.length > patience) return prevented({ type: 'missed', reason: 'patience' });
    if (isThreadMove(goal) && hasEnded(machine, goal.thread)) return prevented({ type: 'missed', reason: 'exited' });
    const old = rest.suggest(machine, isFree);
    const planned = isPastUsable ? past[taken]?.actor : undefined;
    const mayMove = (actor: Actor | undefined): boolean =>
      actor !== undefined && actor !== held.actor && !!machine.moveOf(actor);
    const wanted = [planned, goal.actor, goal.thread, old].find(mayMove);
    const actor = wanted ?? machine.moves.find(isFree)?.actor ?? (mayMove(CLOCK) ? CLOCK : undefined);
    if (actor === undefined) return prevented({ type: 'blocked', blocked: blockedOf(machine, goal.thread) });
    if (actor === planned) taken++;
    const step = machine.step(actor);
    if (step.thread !== goal.thread) continue;
    if (likenessOf(step, (index) => (index < from ? steps[index] : machine.trace(index)[0])) !== likeness) continue;
    if (--toGo > 0) continue;
    // The held step comes at once, before anything else can change what it is to see.
    rest.suggest(machine);
    const earlier = machine.moveOf(held.actor) === undefined ? -1 : machine.step(held.actor).index;
    return { status: 'done', earlier, later: step.index, rest };
  }
  return prevented({ type: 'order' });
}

function hasEnded(machine: Machine, thread: ThreadName | undefined): boolean {
  return machine.last?.thread === thread && thread !== undefined && machine.pending(thread) === undefined;
}

function blockedOf(machine: Machine, name: ThreadName | undefined): Blocked | undefined {
  const thread = machine.threads().find((other) => other.name === name);
  if (thread === undefined || thread.status === 'ended') return undefined;
  const { request, status } = thread;
  const on =
    status === 'sleeping' ? 'wait' : request.kind === 'next' ? 'events' : request.kind === 'stuck' ? 'loop' : 'spin';
  return { thread: thread.name, on, request };
}

/** `carryOut`, and if that works, the rest of the run too. */
export function perturb(machine: Machine, steps: readonly Step[], swap: Swap): Perturbation {
  const perturbation = carryOut(machine, steps, swap);
  if (perturbation.status === 'done') runToEnd(machine, perturbation.rest);
  return perturbation;
}

/**
 * Has `actor` move in place of the step at `index`, lets its thread go on until it blocks if `stays` is set, and plays
 * out the rest. Returns false, at the branch point, if that actor cannot move there.
 */
export function runNext(machine: Machine, steps: readonly Step[], index: number, actor: Actor, stays = false): boolean {
  seek(machine, steps, index);
  if (machine.moveOf(actor) === undefined) return false;
  const rest = new LenientScheduler(turnsOf(steps.slice(machine.length)));
  const limit = machine.length + steps.length + PATIENCE;
  rest.suggest(machine);
  const step = machine.step(actor);
  const thread = stays && isThreadMove(step) ? (step.thread as ThreadName) : undefined;
  while (thread !== undefined && machine.moveOf(thread) !== undefined && machine.length < limit) machine.step(thread);
  runToEnd(machine, rest);
  return true;
}

export interface Prevention {
  /** What is in the way, as a sentence. */
  readonly text: string;
  /** What the other thread got stuck on. Its step indices are those of the attempt. */
  readonly wait: Wait | undefined;
}

/** Says what prevented a swap in `steps`. `machine` is as `carryOut` left it. */
export function explainObstacle(
  machine: Machine,
  steps: readonly Step[],
  swap: Swap,
  obstacle: Obstacle,
  sites: SiteTable,
): Prevention {
  const held = steps[branchPoint(steps, swap.earlier)];
  const goal = steps[branchPoint(steps, swap.later)];
  const other = goal.thread ?? 'the clock';
  const holding = `While ${held.actor === held.thread ? held.thread : 'that step'} is held`;
  const because = (text: string, wait?: Wait): Prevention => ({ text, wait });
  if (obstacle.type === 'order') {
    if (goal.event?.type === 'timer' && goal.actor === held.actor) return because('Timers fire in order of deadline.');
    if (goal.event?.type === 'resource' && goal.actor === held.actor)
      return because('What is sent on one connection arrives in order.');
    if (goal.event !== undefined && goal.actor === held.actor)
      return because('One port delivers its messages in order.');
    return because(`Prevented by program order: ${other} takes both steps, one after the other.`);
  }
  if (obstacle.type === 'missed') {
    if (obstacle.reason === 'ended') return because(`${holding}, the run ends before ${other} gets there.`);
    if (obstacle.reason === 'exited') return because(`${holding}, ${other} takes another path and exits.`);
    return because(`${holding}, ${other} keeps running but does not get there.`);
  }
  if (obstacle.blocked === undefined) {
    return because(
      `Prevented by synchronisation. ${holding}, ${other} is not running: it has ended or is yet to be started.`,
    );
  }
  if (obstacle.blocked.on === 'events') {
    const rules = 'it depends on the held step, or the event loop or the slack does not let it overtake';
    return because(`Prevented by synchronisation. ${holding}, the event that ${other} needs does not come: ${rules}.`);
  }
  const [wait] = waitGraph(new Describer(machine.trace(), sites), [obstacle.blocked]).waits;
  return because(`Prevented by synchronisation. ${holding}, ${other} ${wait.text}.`, wait);
}
