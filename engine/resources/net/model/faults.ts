import { cutsOf, type Faults } from '../../../protocol/fault.ts';
import { type Arrival, type NetCall, type NetResult, peerOf } from '../calls.ts';
import type { Draft } from './draft.ts';
import { withRoom } from './sharing.ts';
import type { Socket } from './state.ts';
import { leaveQueue, nextNews, take } from './streams.ts';

// What can go wrong with TCP. Unix sockets and pipes cross no network, and are spared.

const PARTITIONS = 'net:partitions';

const [BEFORE, AFTER] = [{ amount: 0 }, { amount: 1 }];

/** Both ends get an RST. With `losesUnread`, what this end has not read was still on its way. */
function reset(draft: Draft, id: string, losesUnread: boolean): void {
  for (const end of [id, peerOf(id)]) {
    const socket = draft.socket(end);
    if (socket === undefined) continue;
    const kept = losesUnread && end === id ? { ...socket, inbox: { bytes: '', length: 0 }, ending: undefined } : socket;
    const ending = kept.ending ?? 'ECONNRESET';
    const isWaiting = draft.socket(peerOf(end))?.isPeerWaiting;
    draft.update(end, { ...(isWaiting ? withRoom(draft, end, kept) : kept), ending });
    draft.failSends(end, ending === 'EOF' ? 'EPIPE' : 'ECONNRESET');
  }
}

/** How many more ms the socket's traffic is held for. */
function heldFor(draft: Draft, { between }: Socket, faults: Faults): number {
  if (between === undefined || !faults.allows('partitions')) return 0;
  draft.step.read(PARTITIONS);
  const across = draft.state.partitions.filter(({ sides }) => sides.every((side) => between.includes(side)));
  return Math.max(0, ...across.map(({ until }) => until - draft.step.now));
}

/** Nothing can tell of a partition until something tries to cross it, so that is where one begins. */
function mayPartition(draft: Draft, { between }: Socket, faults: Faults): void {
  if (between === undefined) return;
  const ways = [between, [between[0]], [between[1]]];
  const struck = faults.strike(
    'partitions',
    ways.flatMap((sides) => faults.outages.map((amount) => ({ amount, sides }))),
  );
  if (struck?.sides === undefined) return;
  draft.step.write(PARTITIONS);
  const partition = { sides: struck.sides, until: draft.step.now + struck.amount };
  draft.state = { ...draft.state, partitions: [...draft.state.partitions, partition] };
}

export function carryOutWithFaults(
  draft: Draft,
  call: NetCall,
  faults: Faults,
  carryOut: (draft: Draft, call: NetCall) => NetResult,
): NetResult {
  if (call.op === 'connect') {
    const result = carryOut(draft, call);
    mayPartition(draft, draft.socket(call.socket) as Socket, faults);
    return result;
  }
  const crosses = call.op === 'send' || call.op === 'end' || call.op === 'close';
  const socket = crosses ? draft.socket(call.socket) : undefined;
  if (socket === undefined || socket.isUnix) return carryOut(draft, call);
  mayPartition(draft, socket, faults);
  if (call.op !== 'send') return carryOut(draft, call);
  const isBroken = socket.sendError !== undefined || draft.socket(peerOf(call.socket)) === undefined;
  // The RST that would tell the sender cannot cross either.
  if (isBroken && heldFor(draft, socket, faults) > 0) return { sent: call.length };
  if (!isBroken && faults.strike('resets', [BEFORE])) reset(draft, call.socket, false);
  return carryOut(draft, call);
}

export function takeWithFaults(draft: Draft, id: string, nextPoll: number, faults: Faults): Arrival {
  const socket = draft.socket(id) as Socket;
  if (socket.isUnix || socket.owner !== draft.step.thread) return take(draft, id, nextPoll);
  const held = heldFor(draft, socket, faults);
  if (held > 0) {
    draft.update(id, { ...socket, hasLeftQueue: true });
    leaveQueue(draft, socket, nextPoll);
    draft.step.signal(socket.owner, id, socket.opening, nextPoll, held);
    return { type: 'held', via: socket.via };
  }
  const [news] = nextNews(socket);
  const isOpening = news.type === 'accepted' || news.type === 'connected';
  const resets = news.type === 'data' ? [BEFORE, AFTER] : isOpening ? [AFTER] : news.type === 'end' ? [BEFORE] : [];
  const struck = socket.ending === 'ECONNRESET' ? undefined : faults.strike('resets', resets);
  if (struck?.amount === BEFORE.amount) {
    reset(draft, id, true);
    return take(draft, id, nextPoll);
  }
  const cut = news.type === 'data' ? faults.strike('splits', cutsOf(news.bytes, news.length)) : undefined;
  const arrival = take(draft, id, nextPoll, cut?.amount);
  if (struck !== undefined) reset(draft, id, false);
  return arrival;
}
