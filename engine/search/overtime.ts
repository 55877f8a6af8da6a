import type { Job } from '../explore/job.ts';
import { HeddleError } from '../protocol/error.ts';
import type { SiteTable } from '../protocol/source.ts';
import { describeStretch, type Stretch, StuckError } from '../protocol/stuck.ts';
import type { JobGroup } from './job-group.ts';
import type { Budget } from './options.ts';

const POLL_SECONDS = 0.25;
const FIRST_NOTICE_SECONDS = 2;
const NOTICE_EVERY_SECONDS = 15;

/** A thread that has been silent for less than this is not blamed for a search that ran out of time. */
const LONG_SECONDS = 1;

export function incomplete(why: string, cut: number): HeddleError {
  const tried = cut > 0 ? ` ${cut.toLocaleString('en-US')} were cut short, with no bug so far.` : '';
  return new HeddleError('incomplete', `No run reached its end or the step limit ${why}${tried}`);
}

/**
 * Watches a search for threads that are stuck, and ends it if it goes on for too long past its budget. Time is counted
 * in polls, so that none passes while this thread is blocked or the machine sleeps.
 */
export class OvertimeWatch {
  readonly #timer = setInterval(() => this.#poll(), 1000 * POLL_SECONDS);
  readonly #silences = new Map<Job, { readonly beat: number; seconds: number }>();
  #seconds = 0;

  constructor(
    private readonly group: JobGroup,
    private readonly budget: Budget,
    private readonly sites: SiteTable,
    private readonly onNotice: ((message: string) => void) | undefined,
  ) {}

  close(): void {
    clearInterval(this.#timer);
  }

  #poll(): void {
    const { group, budget } = this;
    const stretch = this.#longestStretch();
    if (group.stop !== undefined) this.#seconds += POLL_SECONDS;
    const isStuck = budget.seconds === Number.POSITIVE_INFINITY && (stretch?.seconds ?? 0) >= budget.overtime;
    if (isStuck || this.#seconds >= budget.overtime) group.abandon(this.#verdict(stretch));
    else if ((this.#seconds - FIRST_NOTICE_SECONDS) % NOTICE_EVERY_SECONDS === 0) this.#notice(stretch);
  }

  #longestStretch(): Stretch | undefined {
    let longest: Stretch | undefined;
    for (const job of this.group.jobs) {
      const running = job?.running?.();
      const before = this.#silences.get(job);
      if (running === undefined) continue;
      const silence = before?.beat === running.beat ? before : { beat: running.beat, seconds: 0 };
      silence.seconds += POLL_SECONDS;
      this.#silences.set(job, silence);
      if (silence.seconds > (longest?.seconds ?? 0))
        longest = { thread: running.thread, after: this.sites.site(running.site), seconds: silence.seconds };
    }
    return longest !== undefined && longest.seconds >= Math.min(LONG_SECONDS, this.budget.overtime)
      ? longest
      : undefined;
  }

  #notice(stretch: Stretch | undefined): void {
    const left = `${Math.ceil(this.budget.overtime - this.#seconds)} s`;
    const what = this.group.hasFullRun
      ? `The search is over, and waits up to ${left} more for a run that is under way.`
      : `No run has reached its end or the step limit yet, so one goes on for up to ${left} more.`;
    this.onNotice?.(`${what}${stretch ? ` ${describeStretch(stretch)}.` : ''}`);
  }

  #verdict(stretch: Stretch | undefined): HeddleError {
    const { group, budget } = this;
    const within = `within the budget and ${budget.overtime} s of overtime`;
    const stuck = stretch && new StuckError(stretch);
    if (group.hasFullRun) return stuck ?? new HeddleError('limit', `A step did not end ${within}. Raise --overtime.`);
    const advice = 'Raise --overtime, or lower --max-steps for a program that never ends.';
    return incomplete(`${within}. ${stuck?.message ?? advice}`, group.tally.cut);
  }
}
