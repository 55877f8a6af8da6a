import { HeddleError } from '../../../protocol/error.ts';
import type { Gateway, Reply, Wait } from '../../../protocol/gateway.ts';
import type { ThreadName } from '../../../protocol/names.ts';
import type { Model, StepContext } from '../../../protocol/resource.ts';
import { EMPTY, entriesOf, get, put, type Table } from '../../table.ts';
import { SERVICE, type ServiceArrival, type ServiceCall, type ServiceResult } from '../calls.ts';

/** The replies of a run so far. They link backwards, so that snapshots share them. */
interface Heard {
  readonly reply: Reply;
  readonly count: number;
  readonly ticket: number | undefined;
  readonly previous: Heard | undefined;
}

interface Services {
  /** Where replies come from: a schedule's own, or else the real services. */
  readonly source: readonly Reply[] | Gateway | undefined;
  readonly epoch: number;
  readonly leadMs: number;
  readonly heard: Heard | undefined;
  readonly sockets: Table<{ readonly owner: ThreadName; readonly via: string }>;
}

/** How much of a reply is in the result of its write, for people. The event has all of it. */
const SHOWN_BYTES = 2048;

function hear({ source, heard }: Services, call: ServiceCall | Wait, now: number): Heard {
  const count = (heard?.count ?? 0) + 1;
  if (typeof source === 'function') return { ...source({ call, now, ticket: heard?.ticket }), count, previous: heard };
  const reply = source?.[count - 1];
  if (reply?.to === (call.op === 'wait' ? call.op : `${call.op} ${call.socket}`))
    return { reply, count, ticket: undefined, previous: heard };
  const service = call.op === 'wait' ? 'its service' : call.via;
  throw new HeddleError(
    'unreachable',
    `This run needs ${service}: only the replies to a package's own runs are recorded`,
  );
}

/** Asks the services, and hands out what has come. */
function exchange(state: Services, call: ServiceCall | Wait, step: StepContext): Services & { heard: Heard } {
  const heard = hear(state, call, step.now - state.leadMs);
  const { date } = heard.reply;
  const behindMs = date === undefined ? 0 : Math.max(0, Math.ceil(date - state.epoch - step.now));
  for (const { socket, bytes, end } of heard.reply.received) {
    const known = get(state.sockets, socket);
    if (known === undefined) continue;
    const { owner, via } = known;
    const isFormal = (call.op !== 'wait' && call.socket === socket && heard.reply.touch === undefined) || undefined;
    if (bytes !== '') step.deliver(owner, socket, { type: 'data', bytes, via, isFormal } satisfies ServiceArrival);
    if (end !== undefined) step.deliver(owner, socket, { type: 'end', how: end, via } satisfies ServiceArrival);
  }
  return { ...state, heard, leadMs: state.leadMs + behindMs };
}

function apply(before: Services, call: ServiceCall, step: StepContext): { state: Services; result: ServiceResult } {
  const { op, socket, via } = call;
  let { sockets } = before;
  if (op === 'close') sockets = put(sockets, socket, undefined);
  if (op === 'connect') {
    sockets = put(sockets, socket, { owner: step.thread, via });
    step.deliver(step.thread, socket, { type: 'connected', via } satisfies ServiceArrival);
  }
  const state = exchange({ ...before, sockets }, call, step);
  const { touch, received } = state.heard.reply;
  // No proof rests on these. They show the search that statements are what is worth reordering.
  if (touch !== undefined) step[touch](`service:data:${via}`);
  const bytes = received.find((each) => each.socket === socket)?.bytes ?? '';
  return { state, result: { reply: bytes.slice(0, SHOWN_BYTES), length: bytes.length } };
}

/** Connections to real services. A snapshot holds what they have said, and nothing of their state. */
export const SERVICE_MODEL: Model<Services, ServiceCall> = {
  name: SERVICE,
  initial: ({ replies, gateway, epoch }) => ({
    source: replies ?? gateway,
    epoch,
    leadMs: 0,
    heard: undefined,
    sockets: EMPTY,
  }),
  apply,
  release(state, step) {
    if (state.heard === undefined) return state;
    const own = [...entriesOf(state.sockets)].filter(([, { owner }]) => owner === step.thread);
    own.sort(([a], [b]) => (a < b ? -1 : 1));
    return own.reduce((now, [socket, { via }]) => apply(now, { op: 'close', socket, via }, step).state, state);
  },
  outside: {
    isAwaited: ({ heard }) => heard?.reply.awaits === true,
    wait(before, ms, step) {
      const state = exchange(before, { op: 'wait', ms }, step);
      return { state, waitedMs: state.heard.reply.waitedMs };
    },
    leadMs: ({ leadMs }) => leadMs,
    replies(state) {
      const replies: Reply[] = [];
      for (let { heard } = state; heard !== undefined; heard = heard.previous) replies.push(heard.reply);
      return replies.reverse();
    },
  },
};
