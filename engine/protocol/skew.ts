import { FAULT_KINDS, type Fault, type FaultPoint } from './fault.ts';
import type { ThreadName } from './names.ts';
import { COUNT, list, object, oneOf, optional, type Shape, TEXT, tagged } from './shape.ts';
import type { SiteId } from './source.ts';

/**
 * One way in which a run's time is not exact, as real Node's never is, or a fault that it meets. `use` numbers a thread's uses of time, from 1:
 * each timer that it sets or runs, and each reading of a clock.
 */
export type Skew =
  /** This many ms pass just before that use, as far as the slack allows. */
  | { readonly type: 'late'; readonly thread: ThreadName; readonly use: number; readonly ms: number }
  /** That reading shows that the timer before it fired a little early: timers and clocks round differently. */
  | { readonly type: 'early'; readonly thread: ThreadName; readonly use: number }
  /** The run starts this many ms after a whole second. */
  | { readonly type: 'start'; readonly ms: number }
  /** The kernel's time stamps, such as those of files, are a millisecond behind `Date.now()`. */
  | { readonly type: 'stamps' }
  | Fault;

export const SKEW: Shape<Skew> = tagged<Skew, 'type'>('type', {
  late: { thread: TEXT, use: COUNT, ms: COUNT },
  early: { thread: TEXT, use: COUNT },
  start: { ms: COUNT },
  stamps: {},
  fault: {
    kind: oneOf(...FAULT_KINDS),
    at: object<FaultPoint>({ thread: TEXT, use: TEXT, nth: COUNT }),
    amount: COUNT,
    sides: optional(list(TEXT)),
  },
});

/** Skews that one run showed to be worth trying together, since its program could tell. */
export interface SkewOffer {
  readonly skews: readonly Skew[];
  /** Where it could tell. */
  readonly site: SiteId;
  /** For a fault: the data that the call hands over. */
  readonly payload?: string | undefined;
}

/** Equal for equal skews. */
export const keyOfSkews = (skews: readonly Skew[] | undefined): string =>
  skews === undefined || skews.length === 0 ? '' : JSON.stringify(skews);

export const delayOf = (skew: Skew): number => (skew.type === 'late' ? skew.ms : 0);

export const isFault = (skew: Skew): skew is Fault => skew.type === 'fault';

export const offersFault = ({ skews }: SkewOffer): boolean => skews.some(isFault);

/**
 * What a proof has to cover next, given an offer that a run under `taken` has made: time is skewed at one place at
 * most, with any faults. The order is the same however they were come by.
 */
export function withOffer(taken: readonly Skew[], offer: SkewOffer): readonly Skew[] | undefined {
  if (taken.length === 0) return offer.skews;
  if (!offersFault(offer) && !taken.every(isFault)) return undefined;
  const all = [...taken, ...offer.skews];
  const faults = all.filter(isFault).sort((a, b) => (keyOfSkews([a]) < keyOfSkews([b]) ? -1 : 1));
  return [...all.filter((skew) => !isFault(skew)), ...faults];
}
