import type { ThreadName } from './names.ts';
import type { Bytes } from './scalar.ts';
import { milliseconds, plural } from './wording.ts';

export const FAULT_KINDS = ['short-writes', 'disk-errors', 'resets', 'splits', 'partitions'] as const;

export type FaultKind = (typeof FAULT_KINDS)[number];

export const DEFAULT_MAX_FAULTS = 1;

/** One way in which a fault can strike. */
export interface FaultForm {
  /** The bytes that get through, the ms that a partition lasts, or for a reset 1 if it comes just after the step. */
  readonly amount: number;
  /** The two threads that a partition parts, or the one that it cuts off from all others. */
  readonly sides?: readonly ThreadName[] | undefined;
}

/**
 * One use of a resource: the thread's `nth`, from 1, of those that `use` describes. It depends on nothing but the
 * thread's own past, so a fault changes no two steps' independence.
 */
export interface FaultPoint {
  readonly thread: ThreadName;
  readonly use: string;
  readonly nth: number;
}

/** Like any skew, a fault is settled before its run. It does nothing in a run that never gets to its point. */
export interface Fault extends FaultForm {
  readonly type: 'fault';
  readonly kind: FaultKind;
  readonly at: FaultPoint;
}

/** How a model learns whether a step goes wrong. */
export interface Faults {
  allows(kind: FaultKind): boolean;
  /** How long a partition may last, in ms. */
  readonly outages: readonly number[];
  /** Says that a fault could strike here in any of these forms, and returns the one that does. */
  strike(kind: FaultKind, forms: readonly FaultForm[]): FaultForm | undefined;
}

/** A proof tries a few missed heartbeats, a usual timeout and a long one. Each is well beyond the slack. */
export const outagesFor = (slack: number): number[] =>
  [3, 15, 100].map((times) => times * Math.max(100, Math.ceil(slack)));

/** Where data of this length is cut: at both ends, in the middle, and inside its first character of several bytes. */
export function cutsOf(bytes: Bytes, length: number): FaultForm[] {
  const amounts = new Set([1, length >> 1, length - 1, bytes.search(/[\xc2-\xf4][\x80-\xbf]/) + 1]);
  return [...amounts].filter((amount) => amount > 0 && amount < length).map((amount) => ({ amount }));
}

/** Whether the program is handed an error, which it may rightly die of. */
export const injectsError = ({ kind }: Fault): boolean => kind === 'disk-errors' || kind === 'resets';

const MARK = 'fault:';

/** What a step that a fault strikes has among its `writes`. No other step touches that name. */
export const markOf = (fault: Fault): string => MARK + JSON.stringify(fault);

export const faultsIn = ({ writes }: { readonly writes: readonly string[] }): Fault[] =>
  writes.flatMap((name) => (name.startsWith(MARK) ? JSON.parse(name.slice(MARK.length)) : []));

export const FAULT_NOUNS: Readonly<Record<FaultKind, string>> = {
  'short-writes': 'a short write',
  'disk-errors': 'a disk error',
  resets: 'a connection reset',
  splits: 'a split read',
  partitions: 'a partition',
};

/** What the fault does, as a clause. */
export function faultEffect({ kind, amount, sides = [], at }: Fault): string {
  switch (kind) {
    case 'short-writes':
      return `only ${plural(amount, 'byte')} of it ${amount === 1 ? 'is' : 'are'} written`;
    case 'disk-errors':
      return /^(write|endCopy) /.test(at.use) ? 'the disk is full (ENOSPC)' : 'too many files are open (EMFILE)';
    case 'resets':
      return `the connection is reset just ${amount === 0 ? 'before' : 'after'} this step`;
    case 'splits':
      return `only the first ${amount === 1 ? 'byte arrives' : `${amount} bytes arrive`} at once`;
    case 'partitions':
      return `${sides[0]} is cut off from ${sides[1] ?? 'all the others'} for ${milliseconds(amount)}`;
  }
}
