import type { Skew } from '../protocol/skew.ts';
import { milliseconds } from '../protocol/wording.ts';
import type { Bug } from './bug.ts';
import { taskAt } from './calls.ts';
import type { Trace } from './compare.ts';
import { inDependency } from './names.ts';

/** What a bug needs of time. */
export interface Timing {
  /** In whole ms. */
  readonly margin: number;
  readonly isAssumption: boolean;
  readonly skews: readonly Skew[];
}

/** Delays up to this come many times a day, on any machine. */
const EVERYDAY_MS = 5;

/** Whether the failure is an assertion in a task that a timer of the same file began. */
function followsOwnSleep({ kind, step, location }: Bug, { steps, sites }: Trace): boolean {
  const { request } = steps[step];
  if (kind !== 'failure' || request?.kind !== 'hint' || location === undefined || inDependency(location)) return false;
  const task = taskAt(steps, step);
  const setting = task?.event?.type === 'timer' ? steps[task.cause].request : undefined;
  return setting !== undefined && sites.site(setting.site)?.file === location.file;
}

/** `heldMs` is the longest that the failing run held work up. */
export function timingOf(bug: Bug, failing: Trace, heldMs: number, skews: readonly Skew[]): Timing {
  const isOffByOne = skews.some(({ type }) => type === 'early' || type === 'stamps');
  const margin = Math.max(Math.ceil(heldMs), Number(isOffByOne));
  return { margin, isAssumption: margin > 0 && followsOwnSleep(bug, failing), skews };
}

/** Undefined for a bug that needs only an order. */
export function timingText({ margin, isAssumption, skews }: Timing): string | undefined {
  const start = skews.find((skew) => skew.type === 'start');
  const often = margin <= EVERYDAY_MS ? 'which happens on any machine' : 'as on a busy machine';
  const sentences = [
    margin > 0 && `Margin: ${milliseconds(margin)}. It needs time to be off by that much, ${often}.`,
    start && `It needs the program to start ${milliseconds(start.ms)} after a whole second, or thereabouts.`,
    isAssumption && 'This is a timing assumption: the check that fails counts on a sleep of its own.',
  ];
  return sentences.filter(Boolean).join(' ') || undefined;
}
