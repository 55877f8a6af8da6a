import { isControlPort } from '../protocol/names.ts';
import type { RequestOf } from '../protocol/request.ts';
import type { Skew } from '../protocol/skew.ts';
import type { Step } from '../protocol/trace.ts';
import { milliseconds } from '../protocol/wording.ts';
import type { Chronicle } from './happenings.ts';
import { transferOf } from './transfers.ts';

/** The choice at which a failing run parts from a passing one, in words. */
export interface Decision {
  /** What happens in the failing run. */
  readonly text: string;
  /** What happens in the passing run, as a clause. */
  readonly instead: string;
}

const nameOf = (chronicle: Chronicle, step: Step): string => chronicle.columnOf(step).name;

function clause(chronicle: Chronicle, step: Step): string {
  const { describer } = chronicle;
  if (step.type === 'clock') return describer.step(step);
  const isPlumbing =
    step.event?.type === 'done'
      ? describer.steps[step.cause].type !== 'effect'
      : step.event?.type === 'message' && isControlPort(step.event.port);
  if (step.request?.kind === 'start' || isPlumbing) return `${step.thread} runs`;
  return `${nameOf(chronicle, step)} ${chronicle.isArrival(step) ? 'arrives' : describer.intent(step)}`;
}

/** A connection is set up in many steps that say nothing, so a delay there goes by what is sent or received next. */
function heldTraffic(passing: Chronicle, { index, time, thread }: Step): string | undefined {
  const { traffic } = passing.describer;
  const next = passing.happenings.find(
    ({ step, variable }) => step.index >= index && variable === undefined && step.request?.kind !== 'setTimer',
  )?.step;
  if (next?.time !== time || next.thread !== thread || traffic.exchange(next) === undefined) return undefined;
  if (next.event === undefined) return `${traffic.subject(next)} has yet to be sent`;
  return `${traffic.awaited(next) ?? traffic.subject(next)} is still on its way`;
}

/** What was being kept waiting, given the step that the passing run took. */
function heldUp(passing: Chronicle, step: Step): string {
  const { steps } = passing.describer;
  const work = step.event?.type === 'done' ? steps[step.cause] : step.type === 'effect' ? step : undefined;
  const traffic = work?.type === 'effect' && !transferOf(work) ? undefined : heldTraffic(passing, step);
  if (traffic !== undefined) return traffic;
  if (work !== undefined) {
    return `${nameOf(passing, step)} is still waiting for “${passing.describer.work(work.type === 'effect' ? steps[work.cause] : work)}”`;
  }
  if (step.event?.type === 'message' && !isControlPort(step.event.port)) {
    return `a message from ${steps[step.cause].thread} is still on its way`;
  }
  return step.request?.kind === 'start' ? `${step.thread} has yet to start` : `${step.thread} is held up`;
}

/** For runs that part with the same move, because time is skewed in the failing one. */
function skewedAt(failing: Chronicle, step: Step, other: Step, skews: readonly Skew[]): Decision | undefined {
  if (step.actor !== other.actor || step.type === 'clock' || step.request?.kind !== other.request?.kind)
    return undefined;
  const name = nameOf(failing, step);
  const has = (type: Skew['type']): boolean => skews.some((skew) => skew.type === type);
  if (step.time > other.time) {
    const use = step.request?.kind === 'clock' ? 'reads the clock' : failing.describer.intent(step);
    const ms = step.time - other.time;
    return {
      text: `${milliseconds(ms)} ${ms === 1 ? 'passes' : 'pass'} just before ${name} ${use}`,
      instead: 'there is no such delay',
    };
  }
  if (step.request?.kind === 'clock' && (step.answer as number) < (other.answer as number) && has('early')) {
    return {
      text: `the timer of ${name} fires a millisecond early by the clock, as Node's can`,
      instead: 'it is not early',
    };
  }
  if (step.request?.kind !== 'clock' && has('stamps')) {
    return { text: `a time stamp is behind Date.now(), as the kernel's are`, instead: 'the two agree' };
  }
  return has('start')
    ? { text: 'the program starts at another place in its second', instead: 'it starts on a whole second' }
    : undefined;
}

/** `parting` is the first step that differs, and `preempts` whether it took the turn from a thread that could go on. */
export function decisionAt(
  failing: Chronicle,
  passing: Chronicle,
  parting: number,
  preempts: boolean,
  skews: readonly Skew[] = [],
): Decision {
  const { steps } = failing.describer;
  const step = steps[parting];
  const other = passing.describer.steps[parting];
  if (step.request?.kind === 'seed') {
    return {
      text: `the random numbers that ${step.thread} draws fall this way`,
      instead: 'the random numbers are different',
    };
  }
  const skewed = skews.length > 0 ? skewedAt(failing, step, other, skews) : undefined;
  if (skewed !== undefined) return skewed;
  const instead = clause(passing, other);
  if (step.type === 'clock') {
    let last = step;
    while (steps[last.index + 1]?.type === 'clock') last = steps[last.index + 1];
    const delay = milliseconds(last.time - (steps[parting - 1]?.time ?? 0));
    const timer = other.event?.type === 'timer' ? (steps[other.cause].request as RequestOf<'setTimer'>) : undefined;
    const text = timer
      ? `the ${milliseconds(timer.delay)} timer of ${nameOf(passing, other)} is held up for ${delay}, as on a busy machine`
      : `${delay} pass while ${heldUp(passing, other)}`;
    return { text, instead: 'there is no such delay' };
  }
  const victim = steps[parting - 1]?.thread;
  if (preempts && other.actor === victim) {
    const goesOn = passing.describer.intent(other);

    return {
      text: `${victim} is preempted just before it ${goesOn}`,
      instead: `${victim} is not preempted there`,
    };
  }
  if (step.request?.kind === 'choose' && other.request?.kind === 'choose')
    return { text: clause(failing, step), instead };
  // Two of a thread's own tasks, or its plumbing, would read `main runs, ahead of main`.
  if (step.thread === other.thread && clause(failing, step) === instead)
    return { text: `${step.thread} takes two of its events in this order`, instead: 'they come the other way round' };
  const text = instead.endsWith(' runs')
    ? `${clause(failing, step)}, ahead of ${other.thread}`
    : `${clause(failing, step)} before ${instead}`;
  return { text, instead: `${instead} first` };
}
