import type { Move } from '../../machine/move.ts';
import type { Actor } from '../../protocol/names.ts';
import type { Request } from '../../protocol/request.ts';
import type { Step } from '../../protocol/trace.ts';
import { traitsOf } from '../../resources/definitions.ts';
import { BORING } from '../rounds/interest.ts';
import type { Study } from '../rounds/scoring.ts';
import type { Root } from '../simulation/run.ts';
import type { Simulator } from '../simulation/simulator.ts';
import type { Strategy, Work } from '../strategy.ts';
import { Priorities } from './priorities.ts';
import { WalkStrategy } from './walk.ts';

/** A request that several threads or tasks make, and how often each thread passes it before it is held there. */
interface Gate {
  readonly request: Request;
  readonly passes: number;
}

const MOST_GATES = 256;

/** Only the first few passes are told apart. */
const MOST_PASSES = 4;

function isAlike(a: Request | undefined, b: Request): boolean {
  if (a?.site !== b.site || a.kind !== b.kind) return false;
  return a.kind !== 'submit' || b.kind !== 'submit' || traitsOf(a)?.label === traitsOf(b)?.label;
}

/**
 * Holds everyone who comes to one line until nobody else can move, and then lets them all go. That finds what needs
 * many to be in the same place at once: a ring of locks, a stampede, a check that all pass before any acts.
 */
export class GatherStrategy implements Strategy {
  readonly #walk: WalkStrategy;
  readonly #gates = new Map<string, Gate>();
  #unread: Study | undefined;

  constructor(readonly simulator: Simulator) {
    this.#walk = new WalkStrategy(simulator);
  }

  learn(study: Study): void {
    if (study.isNew && study.root.isStart) this.#unread = study;
  }

  *simulate(root: Root): Work<boolean> {
    const { simulator } = this;
    const { machine, rng } = simulator;
    if (this.#unread !== undefined) this.#read(this.#unread);
    this.#unread = undefined;
    if (this.#gates.size === 0) return yield* this.#walk.simulate(root);

    simulator.begin(root);
    const gate = rng.oneOf([...this.#gates.values()]);
    const priorities = new Priorities(simulator, true, rng.oneOf([0, 1]));
    const passes = new Map<Actor | undefined, number>();
    const heldCalls = new Set<Actor>();
    let opensAt = machine.length + simulator.lengths.usual;
    const isFree = ({ kind, actor }: Move): boolean => {
      if (kind !== 'run') return kind !== 'clock' && !heldCalls.has(actor);
      return (passes.get(actor) ?? 0) < gate.passes || !isAlike(machine.pending(actor), gate.request);
    };
    yield* simulator.play({
      pick(moves) {
        const free = machine.length < opensAt ? priorities.pickAmong(moves, isFree) : undefined;
        if (free !== undefined) return free;
        // Those who are still asleep get their chance to come, as far as the slack allows.
        const clock = machine.length < opensAt ? moves.find((move) => move.kind === 'clock') : undefined;
        if (clock === undefined) opensAt = 0;
        return clock ?? priorities.pick(moves);
      },
      saw(step) {
        priorities.saw(step);
        const { request, thread, type } = step;
        if (type === 'effect' || !isAlike(request, gate.request)) return;
        const before = passes.get(thread) ?? 0;
        passes.set(thread, before + 1);
        if (request?.kind !== 'submit' || before < gate.passes) return;
        heldCalls.add(`${thread}/${request.call === null ? 'done' : 'effect'} ${request.id}`);
      },
    });
    return true;
  }

  #read({ steps, interest, root }: Study): void {
    const passes = new Map<string, number>();
    const firstComers = new Map<string, Step>();
    for (const step of steps.slice(root.length)) {
      const { request, thread, index } = step;
      const isCall = request?.kind === 'submit' && step.type === 'request';
      if (request === undefined || !(isCall || step.access !== undefined) || interest.steps[index] === BORING) continue;
      const line = `${request.site} ${request.kind === 'submit' ? traitsOf(request)?.label : request.kind}`;
      const before = passes.get(`${thread} ${line}`) ?? 0;
      passes.set(`${thread} ${line}`, before + 1);
      const key = `${line} ${isCall ? 0 : before}`;
      const first = firstComers.get(key);
      if (first === undefined && before < MOST_PASSES) firstComers.set(key, step);
      if (first === undefined || (first.thread === thread && !isCall) || this.#gates.size >= MOST_GATES) continue;
      this.#gates.set(key, { request, passes: isCall ? 0 : before });
    }
  }
}
