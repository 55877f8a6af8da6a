import type { Faults } from '../protocol/fault.ts';
import type { ThreadName } from '../protocol/names.ts';
import type { StepContext } from '../protocol/resource.ts';

/** Only a call that lists many things reads more names than this, and it names each once. */
const MOST_CHECKED = 64;

/** Gathers what one call on a resource touches and delivers. It changes no state, so a call can be tried out. */
export class Touches implements StepContext {
  readonly reads: string[] = [];
  readonly writes: string[] = [];
  readonly deliveries: { thread: ThreadName; lane: string; value: unknown }[] = [];
  readonly signals: { thread: ThreadName; lane: string; expected: unknown; earliest: number; delay: number }[] = [];
  readonly withdrawals: string[] = [];
  readonly kills: [process: ThreadName, signal: string, number: number][] = [];
  hasShownStamp = false;

  constructor(
    readonly now: number,
    readonly thread: ThreadName,
    readonly faults?: Faults,
  ) {}

  read(name: string): void {
    if (this.reads.length > MOST_CHECKED || !this.reads.includes(name)) this.reads.push(name);
  }

  write(name: string): void {
    if (!this.writes.includes(name)) this.writes.push(name);
  }

  showsStamp(): void {
    this.hasShownStamp = true;
  }

  deliver(thread: ThreadName, lane: string, value: unknown): void {
    // The order of two deliveries to one lane shows.
    this.write(`lane:${thread}:${lane}`);
    this.deliveries.push({ thread, lane, value });
  }

  signal(thread: ThreadName, lane: string, expected: unknown = null, earliest = 0, delay = 0): void {
    this.signals.push({ thread, lane, expected, earliest, delay });
  }

  kill(process: ThreadName, signal: string, number: number): void {
    this.kills.push([process, signal, number]);
  }

  withdraw(lane: string): void {
    const at = this.signals.findIndex((signal) => signal.lane === lane && signal.thread === this.thread);
    if (at >= 0) this.signals.splice(at, 1);
    else this.withdrawals.push(lane);
  }
}
