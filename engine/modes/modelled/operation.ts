import type { Answer, Call } from '../../protocol/request.ts';
import { type Scalar, WIDTH } from '../../protocol/scalar.ts';

/** How a deterministic mode treats a request. Only the thread that holds the token may affect other threads. */
export type Category =
  /** No other thread can tell when it happens, so it never needs the token. */
  | 'free'
  | 'plain'
  | 'atomic'
  /** `wait`, `waitAsync` and `notify`: an atomic access that also uses a wait list. */
  | 'futex'
  /** Messages, events, timers, calls to a resource, and starting or ending threads. */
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
    case 'subscribe':
    case 'post':
    case 'receive':
    case 'close':
    case 'spawn':
    case 'terminate':
    case 'exit':
    case 'stuck':
    case 'refuse':
    case 'next':
    case 'setTimer':
    case 'clearTimer':
    case 'clock':
    case 'glance':
    case 'seed':
    case 'work':
    case 'choose':
    case 'call':
    case 'submit':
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
  switch (call.kind) {
    case 'loadBytes':
      return call.length;
    case 'storeBytes':
      return call.bytes.length;
    case 'load':
    case 'store':
    case 'update':
    case 'compareExchange':
      return WIDTH[call.type];
  }
}

const DIRECTIONS: Readonly<Record<AccessCall['kind'], 'read' | 'write' | 'both'>> = {
  load: 'read',
  loadBytes: 'read',
  store: 'write',
  storeBytes: 'write',
  update: 'both',
  compareExchange: 'both',
};

export const mayRead = (call: AccessCall): boolean => DIRECTIONS[call.kind] !== 'write';

/** True of every compare-and-swap, since a mode has to decide on it before it is known whether it will write. */
export const mayWrite = (call: AccessCall): boolean => DIRECTIONS[call.kind] !== 'read';

/** What carrying out a request gave. */
export interface RequestResult {
  /** Set even for a `quiet` request, whose thread is answered with null. */
  readonly answer: Answer;
  /** The element before and after an access. */
  readonly before?: Scalar;
  readonly after?: Scalar;
  /** After a `notify`: how many still wait there. */
  readonly waiting?: number;
}
