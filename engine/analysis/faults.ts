import { FAULT_NOUNS, type Fault, faultEffect, faultsIn } from '../protocol/fault.ts';
import type { FaultReport } from '../protocol/report.ts';
import type { Step } from '../protocol/trace.ts';
import { milliseconds } from '../protocol/wording.ts';
import { WORDS } from '../resources/words.ts';
import type { Trace } from './compare.ts';
import { Describer } from './describe.ts';
import { shortLocation } from './names.ts';

/** The faults that struck a run, in order. */
export const strikesIn = (steps: readonly Step[]): { step: Step; fault: Fault }[] =>
  steps.flatMap((step) => (step.writes.length === 0 ? [] : faultsIn(step).map((fault) => ({ step, fault }))));

export const showsFault = ({ event }: Step): boolean =>
  event?.type === 'resource' && WORDS.get(event.resource).showsFault?.(event.value) === true;

export function faultReports({ steps, sites }: Trace): FaultReport[] {
  const strikes = strikesIn(steps);
  const describer = strikes.length > 0 ? new Describer(steps, sites) : undefined;
  return strikes.map(({ step, fault }) => {
    const location = describer?.location(step);
    const place = location === undefined ? `in ${step.thread}` : `at ${shortLocation(location)}`;
    const where = fault.kind === 'partitions' ? `${milliseconds(step.time)} into the run` : place;
    const message = `${FAULT_NOUNS[fault.kind]} ${where} (${faultEffect(fault)})`;
    return { kind: fault.kind, message, file: location?.file ?? null, line: location?.line ?? null };
  });
}

/** Undefined for a run with no fault. */
export function faultSummary(run: Trace): string | undefined {
  const told = faultReports(run).map(({ message }) => message);
  return told.length === 0 ? undefined : `It needed ${told.join(', and ')}.`;
}

/** The first fault of the failing run that the passing run is spared. */
export function sparedStrike(
  failing: readonly Step[],
  passing: readonly Step[],
): { step: Step; fault: Fault } | undefined {
  const shared = new Set(strikesIn(passing).map(({ fault }) => JSON.stringify(fault)));
  return strikesIn(failing).find(({ fault }) => !shared.has(JSON.stringify(fault)));
}
