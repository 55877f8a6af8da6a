import { type Arrival, type Data, type Enclosure, type NetResult, type News, peerOf } from '../calls.ts';
import type { Draft } from './draft.ts';
import { enclose, leave, passedOn, takeAsSharer, withFlow, withRoom } from './sharing.ts';
import type { Socket } from './state.ts';

// What happens on a connection, with Linux's error codes.

/** How much the two kernel buffers of one direction hold together. */
const TCP_BYTES = 2 * 2 ** 20;
const UNIX_BYTES = 208 * 2 ** 10;

/** The most that libuv reads at once. */
const READ_BYTES = 64 * 2 ** 10;

const capacityOf = ({ isUnix }: Socket): number => (isUnix ? UNIX_BYTES : TCP_BYTES);

/** `bytes` stays a prefix of the data. */
function joined(first: Data, { bytes }: Data, length: number): Data {
  const isWhole = first.bytes.length === first.length;
  return { bytes: isWhole ? first.bytes + bytes.slice(0, length) : first.bytes, length: first.length + length };
}

export function send(draft: Draft, id: string, data: Data & { enclosure?: Enclosure | undefined }): NetResult {
  const { sendError, isUnix } = draft.socket(id) as Socket;
  if (sendError !== undefined) return { error: sendError };
  const peer = draft.socket(peerOf(id));
  if (peer === undefined) {
    if (isUnix) return { error: 'EPIPE' };
    // The first write to a closed peer succeeds, and is answered with RST.
    draft.failSends(id, 'EPIPE');
    return { sent: data.length };
  }
  const sent = Math.min(data.length, capacityOf(peer) - peer.inbox.length);
  const { description: enclosed = peer.enclosed, socket: enclosedSocket } = data.enclosure ?? {};
  const isPeerWaiting = peer.isPeerWaiting || sent < data.length;
  draft.update(peerOf(id), { ...peer, inbox: joined(peer.inbox, data, sent), enclosed, isPeerWaiting });
  if (enclosedSocket !== undefined) enclose(draft, enclosedSocket, peer.owner);
  return { sent };
}

export function end(draft: Draft, id: string): void {
  draft.noteShutdown(id);
  const peer = draft.socket(peerOf(id));
  if (peer !== undefined) draft.update(peerOf(id), { ...peer, ending: peer.ending ?? 'EOF' });
}

export function close(draft: Draft, id: string, reset: boolean): void {
  const socket = draft.socket(id) as Socket;
  if (leave(draft, id, socket)) return;
  draft.remove(id, socket);
  const peer = draft.socket(peerOf(id));
  if (peer === undefined) return;
  const resets = reset || socket.inbox.length > 0;
  const ending = peer.ending ?? (resets ? 'ECONNRESET' : 'EOF');
  draft.update(peerOf(id), { ...(socket.isPeerWaiting ? withRoom(draft, peerOf(id), peer) : peer), ending });
  if (resets) draft.failSends(peerOf(id), ending === 'EOF' || peer.isUnix ? 'EPIPE' : 'ECONNRESET');
}

export function flow(draft: Draft, id: string, isFlowing: boolean): void {
  draft.update(id, withFlow(draft.socket(id) as Socket, draft.step.thread, isFlowing));
}

export function nextNews(socket: Socket, most = READ_BYTES): [news: News, rest: Partial<Socket>] {
  const { opening, isFlowing, inbox, ending, hasReadEnding } = socket;
  if (opening !== undefined) return [opening, { opening: undefined }];
  if (isFlowing && inbox.length > 0) {
    const length = Math.min(inbox.length, most);
    const rest = { bytes: inbox.bytes.slice(length), length: inbox.length - length };
    return [
      { type: 'data', bytes: inbox.bytes.slice(0, length), length, enclosed: socket.enclosed },
      { inbox: rest, enclosed: undefined },
    ];
  }
  if (isFlowing && ending !== undefined && !hasReadEnding)
    return [{ type: 'end', how: ending }, { hasReadEnding: true }];
  return [{ type: 'nothing' }, {}];
}

/** libuv leaves a socket for the next poll phase, unless it has filled its buffer or the connection has hung up. */
function readsOn(draft: Draft, id: string, { ending, hasShutDown, isUnix }: Socket, news: News): boolean {
  if (news.type !== 'data') return false;
  if (news.length === READ_BYTES || ending === 'ECONNRESET') return true;
  return ending !== undefined && (hasShutDown || (isUnix && draft.socket(peerOf(id)) === undefined));
}

/** If the socket is waiting to be accepted, makes way for the next. */
export function leaveQueue(draft: Draft, { opening, follower, hasLeftQueue }: Socket, earliest: number): void {
  if (opening?.type !== 'accepted' || hasLeftQueue) return;
  if (follower === undefined) draft.setLastWaiting(opening.to, opening.listener, undefined);
  else draft.update(follower, { ...(draft.socket(follower) as Socket), isQueued: false, earliest });
}

/** The owner takes the socket's event, and finds all that has been sent by now, or the `most` bytes of it. */
export function take(draft: Draft, id: string, nextPoll: number, most?: number): Arrival {
  const before = draft.socket(id) as Socket;
  if (before.owner !== draft.step.thread) {
    takeAsSharer(draft, id, before);
    return { type: 'nothing', via: before.via, hasRoom: true };
  }
  const [news, rest] = nextNews(before, most);
  const earliest = readsOn(draft, id, before, news) ? 0 : nextPoll;
  const after = { ...before, ...rest, hasRoom: false, isSignalled: false, earliest };
  const makesRoom = after.isPeerWaiting && after.inbox.length <= capacityOf(after) / 2;
  draft.update(id, passedOn(makesRoom ? { ...after, isPeerWaiting: false } : after));
  const peer = makesRoom ? draft.socket(peerOf(id)) : undefined;
  if (peer !== undefined) draft.update(peerOf(id), withRoom(draft, peerOf(id), peer));
  leaveQueue(draft, before, earliest);
  return { ...news, via: before.via, hasRoom: before.hasRoom || undefined };
}
