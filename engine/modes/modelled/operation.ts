import type { Answer, Call } from '../../protocol/request.ts';
import { type Scalar, WIDTH } from '../../protocol/scalar.ts';

/** What a request is to a mode. */
export type Category =
  /** No other thread can tell when it happens, so it never needs the token. */
  | 'free'
  | 'plain'
  | 'atomic'
  /** `wait`, `waitAsync` and `notify`: an atomic access that also uses a wait list. */
  | 'futex'
  /** Messages, events, timers, files and the life of threads. */
  | 'call';

/** A call counts as this many operations, so that a loop of them fills a quantum in a sensible time. */
export const CALL_OPERATIONS = 100;

export function categoryOf(call: Call): Category {
  switch (call.kind) {
    case 'load':
    case 'store':
      return call.atomic ? 'atomic' : 'plain';
    case 'update':
    case 'compareExchange':
      return 'atomic';
    case 'loadBytes':
    case 'storeBytes':
      return 'plain';
    case 'wait':
    case 'waitAsync':
    case 'notify':
      return 'futex';
    case 'start':
    case 'share':
    case 'channel':
    case 'listen':
    case 'output':
    case 'hint':
      return 'free';
    default:
      return 'call';
  }
}

/** A request of the category `plain` or `atomic`. */
export type AccessCall = Extract<
  Call,
  { kind: 'load' | 'store' | 'update' | 'compareExchange' | 'loadBytes' | 'storeBytes' }
>;

export function isAccess(call: Call): call is AccessCall {
  const category = categoryOf(call);
  return category === 'plain' || category === 'atomic';
}

export function lengthOf(call: AccessCall): number {
  if (call.kind === 'loadBytes') return call.length;
  return call.kind === 'storeBytes' ? call.bytes.length : WIDTH[call.type];
}

/** A compare-and-swap may write, and that has to be settled before it is known whether it does. */
export const mayWrite = (call: AccessCall): boolean => call.kind !== 'load' && call.kind !== 'loadBytes';

/** What came of a request. */
export interface Outcome {
  /** Also where a `quiet` request does not hand it to the thread. */
  readonly answer: Answer;
  /** The element before and after an access. */
  readonly before?: Scalar;
  readonly after?: Scalar;
  /** After a `notify`: how many still wait there. */
  readonly waiting?: number;
}
