import type { Step } from '../protocol/trace.ts';
import type { Bug } from './bug.ts';
import { taskAt } from './calls.ts';
import type { Cause } from './causes.ts';
import type { Describer } from './describe.ts';
import { strikesIn } from './faults.ts';
import type { Chronicle, Happening } from './happenings.ts';
import { shortLocation } from './names.ts';

/** Of the sends and receipts that lead up to the failure. */
const MOST_LINKS = 6;

/** Where the timer that this step runs was set, or undefined if it runs none. */
function timerPlace(describer: Describer, step: Step): string | undefined {
  const setting = step.event?.type === 'timer' ? describer.steps[step.cause] : undefined;
  const location = setting && describer.location(setting);
  return location && shortLocation(location);
}

/** The steps after `from` that led to step `to`, latest first: its task, what caused that, the task of that, and so on. */
function linksBetween(steps: readonly Step[], from: number, to: number): Step[] {
  const links: Step[] = [];
  for (let step = steps[to]; step !== undefined && links.length < MOST_LINKS; ) {
    const task = taskAt(steps, step.index);
    if (task === undefined || task.index <= from || task.event?.type === 'timer') break;
    step = steps[task.cause];
    links.push(task, ...(step === undefined ? [] : [step]));
  }
  return links;
}

/** A partition does its harm through a timeout: a timer that runs out in the silence, and never does without it. */
export function outageCause(failing: Chronicle, passing: Chronicle | undefined, bug: Bug): Cause | undefined {
  const { describer } = failing;
  const strike = strikesIn(describer.steps).find(({ fault }) => fault.kind === 'partitions');
  if (strike === undefined || passing === undefined) return undefined;
  const usual = new Set(passing.describer.steps.map((step) => timerPlace(passing.describer, step))).add(undefined);
  const timeout = describer.steps
    .slice(strike.step.index, bug.step + 1)
    .find((step) => step.time <= strike.step.time + strike.fault.amount && !usual.has(timerPlace(describer, step)));
  if (timeout === undefined) return undefined;

  const keys = new Map<Happening, string | null>();
  const add = (index: number, note: string | null): void => {
    const happening = failing.happeningAt(index);
    if (happening !== undefined) keys.set(happening, note);
  };
  add(timeout.cause, null);
  add(timeout.index, 'in the passing schedule this timer never runs out');
  for (const { index } of linksBetween(describer.steps, timeout.index, bug.step)) add(index, null);
  const summary = `While it lasts, the timer that ${timeout.thread} set at ${timerPlace(describer, timeout)} runs out.`;
  return { keys, summary, instead: 'that timer never runs out' };
}
