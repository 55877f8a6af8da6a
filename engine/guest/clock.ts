import { ask, current, host, onReset, ticks } from './link.ts';

/** Between two requests the time is asked for once. This many reads, or ticks, there are a busy wait. */
const POLL_READS = 1000;
const POLL_TICKS = 1_000_000;

let time = 0;
let askedAt = -1;
let ticksThen = 0;
let reads = 0;
let fineReads = 0;

onReset(() => {
  time = 0;
  askedAt = -1;
  fineReads = 0;
});

/** Virtual ms since the program began. */
export function elapsed(): number {
  // A live thread does not count requests and ticks as the machine does, so a paced program always asks.
  const known = askedAt === current.requests && !host.program.paced;
  if (known && ++reads < POLL_READS && ticks() - ticksThen < POLL_TICKS) return time;
  const answer = ask({ kind: 'clock', poll: known }) as number;
  if (answer !== time) fineReads = 0;
  time = answer;
  askedAt = current.requests;
  ticksThen = ticks();
  reads = 0;
  return time;
}

/** The same for the high-resolution clocks, on which no two reads are equal: programs divide by their difference. */
export function fineElapsed(): number {
  const coarse = elapsed();
  fineReads++;
  return coarse + (fineReads / (fineReads + 1000)) * 0.5;
}

const wallClock = (): number => Math.floor(host.program.epoch + elapsed());

export function installDate(): void {
  const RealDate = Date;
  function virtualDate(...args: unknown[]): Date | string {
    if (new.target === undefined) return new RealDate(wallClock()).toString();
    return Reflect.construct(RealDate, args.length === 0 ? [wallClock()] : args, new.target);
  }
  Object.defineProperties(virtualDate, Object.getOwnPropertyDescriptors(RealDate));
  Object.defineProperty(virtualDate, 'now', { value: { now: (): number => wallClock() }.now });
  Object.defineProperty(RealDate.prototype, 'constructor', { value: virtualDate });
  Object.defineProperty(globalThis, 'Date', { value: virtualDate });

  const { prototype } = Intl.DateTimeFormat;
  const { formatToParts } = prototype;
  const format = Object.getOwnPropertyDescriptor(prototype, 'format')?.get as () => Intl.DateTimeFormat['format'];
  Object.defineProperty(prototype, 'format', {
    get(this: Intl.DateTimeFormat) {
      const bound = format.call(this);
      return (date: Date | number = wallClock()) => bound(date);
    },
  });
  prototype.formatToParts = function (this: Intl.DateTimeFormat, date: Date | number = wallClock()) {
    return formatToParts.call(this, date);
  };
}
