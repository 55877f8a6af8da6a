import { ask, current, host, onReset, ticks } from '../../core/link.ts';
import { loopTurns } from '../../core/loop.ts';

/** Between two other requests, the time is asked for again this often. Later readings there repeat the last. */
const REREADS = 8;

/** This many reads, or ticks, with no request are a busy wait. */
const POLL_READS = 1000;
const POLL_TICKS = 1_000_000;

const NANOSECOND = 1e-6;

/** What the two clocks said since the last request of another kind. */
let coarse: number | undefined;
let fine: number | undefined;
let askedAt = -1;
let ticksThen = 0;
let reads = 0;
let rereads = 0;
let lastFine = 0;
let glanced = { turn: -1, grain: 0, time: 0 };

onReset(() => {
  askedAt = -1;
  lastFine = 0;
  glanced.turn = -1;
});

function read(isFine: boolean): number {
  // A live thread does not count requests and ticks as the machine does, so a paced program always asks.
  const { asksForEveryReading } = host.pacing;
  if (askedAt !== current.requests || asksForEveryReading) {
    coarse = fine = undefined;
    rereads = 0;
  }
  const known = isFine ? fine : coarse;
  const again = known !== undefined && host.model.rereadsClock && rereads < REREADS ? ++rereads : undefined;
  const poll = known !== undefined && again === undefined;
  if (poll && ++reads < POLL_READS && ticks() - ticksThen < POLL_TICKS) return known;
  const answer = ask({ kind: 'clock', poll, fine: (isFine && !asksForEveryReading) || undefined, again }) as number;
  if (poll) coarse = fine = undefined;
  if (isFine) fine = answer;
  else coarse = answer;
  askedAt = current.requests;
  ticksThen = ticks();
  reads = 0;
  return answer;
}

/** Virtual ms since the program began. */
export const elapsed = (): number => read(false);

/** The same for the high-resolution clocks, on which no two reads are equal: programs divide by their difference. */
export function fineElapsed(): number {
  const now = read(true);
  // A paced thread adds up its own reads, so that a sleep never looks shorter than it was.
  const { asksForEveryReading } = host.pacing;
  lastFine = asksForEveryReading ? lastFine + NANOSECOND : Math.max(now, lastFine + NANOSECOND);
  return asksForEveryReading ? now + lastFine : lastFine;
}

/** The time in ms since the epoch of the program, rounded down to `grain`, for Node's own bookkeeping. */
export function glance(grain: number): number {
  if (glanced.turn !== loopTurns() || glanced.grain !== grain) {
    glanced = { turn: loopTurns(), grain, time: ask({ kind: 'glance', grain }) as number };
  }
  return glanced.time;
}

/** What `Date.now()` gave when the program began. */
export function timeOrigin(): number {
  const offset = host.model.stalls ? 0 : (ask({ kind: 'clock', poll: false, origin: true }) as number);
  return host.program.epoch + offset;
}

export const wallClock = (): number => Math.floor(host.program.epoch + elapsed());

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

  // An event holds the real time at which it was made, so it is dated when the program first asks.
  const stamps = new WeakMap<Event, number>();
  Object.defineProperty(Event.prototype, 'timeStamp', {
    get(this: Event) {
      if (!stamps.has(this)) stamps.set(this, fineElapsed());
      return stamps.get(this);
    },
  });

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
