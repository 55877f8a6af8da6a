import {
  type Fault,
  type FaultForm,
  type FaultKind,
  type FaultPoint,
  type Faults,
  faultsIn,
  injectsError,
  markOf,
  outagesFor,
} from '../protocol/fault.ts';
import { mix, mixText } from '../protocol/hash.ts';
import { resourceUseOf } from '../protocol/kinds.ts';
import type { Failure } from '../protocol/request.ts';
import type { ResourceUse } from '../protocol/resource.ts';
import { isFault } from '../protocol/skew.ts';
import { NO_SITE } from '../protocol/source.ts';
import { DEFINITIONS } from '../resources/definitions.ts';
import { get, put } from '../resources/table.ts';
import type { State } from './state.ts';
import type { LinkedStep } from './step.ts';
import type { Thread } from './threads/thread.ts';

// Faults are skews: a run notes where one could strike, and a search settles some of those before another run.

/** Counts a use of a resource by a thread that is being changed. Undefined if there are to be no faults. */
export function faultPoint(state: State, thread: Thread, what: ResourceUse | string): FaultPoint | undefined {
  if (state.context.rules.faults === undefined) return undefined;
  const traits = typeof what === 'string' ? undefined : DEFINITIONS.get(what.resource).traits(what.call);
  const use = traits === undefined ? `take ${what}` : `${traits.label} ${traits.subject}`;
  const nth = (get(thread.uses, use) ?? 0) + 1;
  thread.uses = put(thread.uses, use, nth);
  return { thread: thread.identity.name, use, nth };
}

export const isFaultAhead = (state: State, { at }: Fault): boolean => {
  const thread = state.threads[state.slotOf(at.thread)];
  return thread === undefined || at.nth > (get(thread.uses, at.use) ?? 0);
};

const isAt = ({ at }: Fault, { thread, use, nth }: FaultPoint): boolean =>
  at.nth === nth && at.use === use && at.thread === thread;

/** A paced run draws its faults from its seed: at one point in 2, 4 and so on to 2 ** this, by turns. */
const MOST_HALVINGS = 6;

export class StepFaults implements Faults {
  constructor(
    readonly state: State,
    readonly step: LinkedStep,
    readonly point: FaultPoint,
  ) {}

  get outages(): readonly number[] {
    return outagesFor(this.state.context.rules.slack);
  }

  allows(kind: FaultKind): boolean {
    return this.state.context.rules.faults?.kinds.includes(kind) === true;
  }

  strike(kind: FaultKind, forms: readonly FaultForm[]): FaultForm | undefined {
    if (forms.length === 0 || !this.allows(kind)) return undefined;
    const { state, point } = this;
    const faults = state.skews.filter(isFault);
    const settled = faults.find((fault) => fault.kind === kind && isAt(fault, point));
    const hasRoom = settled === undefined && faults.length < (state.context.rules.faults?.most ?? 0);
    const fault = hasRoom ? this.#offer(kind, forms) : settled;
    // In another schedule the point may have other data. A partition may last any time.
    if (fault === undefined || (kind !== 'partitions' && !forms.some(({ amount }) => amount === fault.amount)))
      return undefined;
    this.step.wrote(markOf(fault));
    return fault;
  }

  /** Returns the fault that a paced run takes up at once. */
  #offer(kind: FaultKind, forms: readonly FaultForm[]): Fault | undefined {
    const { state, point: at, step } = this;
    const faultOf = (form: FaultForm): Fault => ({ type: 'fault', kind, at, ...form });
    if (state.context.pacing.scheduleMovesClock) {
      const draw = mixText(mix(state.seed, at.nth), `${kind} ${at.thread} ${at.use}`) >>> 0;
      if ((draw >>> 16) % 2 ** (1 + (state.seed % MOST_HALVINGS)) !== 0) return undefined;
      const fault = faultOf(forms[draw % forms.length]);
      state.skews = [...state.skews, fault];
      return fault;
    }
    if (state.offers === undefined) return undefined;
    const site = step.request?.site ?? NO_SITE;
    const use = step.request && resourceUseOf(step.request);
    const payload = use && DEFINITIONS.get(use.resource).traits(use.call).payload;
    for (const form of forms)
      state.offers = { offer: { skews: [faultOf(form)], site, payload }, previous: state.offers };
    return undefined;
  }
}

/** How the errors of node:assert, chai, Jest's `expect` and their like begin. */
const ASSERTION = /Assert(ion)?Error|ERR_ASSERTION|\bexpect\(/;

/** A program that has been handed an error may end with one, as long as none of its assertions has failed. */
export function isExcused(state: State, failure: Failure): boolean {
  if (!state.skews.some((skew) => isFault(skew) && injectsError(skew)) || ASSERTION.test(failure.message)) return false;
  let hasError = false;
  for (let step = state.last; step !== undefined; step = step.previous) {
    const { request } = step;
    if (request?.kind === 'hint' && request.hint.type === 'assertion' && !request.hint.passed) return false;
    if (request?.kind === 'exit' && ASSERTION.test(request.failure?.message ?? '')) return false;
    hasError ||= faultsIn(step).some(injectsError);
  }
  return hasError;
}
