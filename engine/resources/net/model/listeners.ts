import type { ThreadName } from '../../../protocol/names.ts';
import { entriesOf } from '../../table.ts';
import { type Address, isV6, type NetCall, type NetResult, type Opening, peerOf } from '../calls.ts';
import type { Draft } from './draft.ts';
import type { Listener, Socket } from './state.ts';
import { close } from './streams.ts';

// How connections begin.

type CallOf<Op extends NetCall['op']> = Extract<NetCall, { op: Op }>;

function covers({ at, v6Only }: Listener, { host, unix }: Address): boolean {
  if (unix || at.host === host) return true;
  return at.host === '::' ? isV6(host) || !v6Only : at.host === '0.0.0.0' && !isV6(host);
}

export function listen(draft: Draft, { listener: id, at, v6Only }: CallOf<'listen'>): NetResult {
  const listener = { id, owner: draft.step.thread, at, v6Only };
  const others = draft.listenersAt(at);
  if (others.some((other) => covers(other, at) || covers(listener, other.at))) return { error: 'EADDRINUSE' };
  draft.setListeners(at, [...others, listener]);
  return {};
}

/** The ids of some sockets, in an order that is the same in equivalent runs. */
export function socketsWhere(draft: Draft, test: (socket: Socket) => boolean): string[] {
  return [...entriesOf(draft.state.sockets)].flatMap(([id, socket]) => (test(socket) ? [id] : [])).sort();
}

/** Connections that have not been accepted are reset. */
export function unlisten(draft: Draft, id: string, at: Address): void {
  const others = draft.listenersAt(at).filter((other) => other.id !== id);
  draft.setListeners(at, others);
  const waiting = socketsWhere(draft, ({ opening }) => opening?.type === 'accepted' && opening.listener === id);
  for (const socket of waiting) close(draft, socket, true);
}

function newSocket(owner: ThreadName, { via, to }: CallOf<'connect'>, opening: Opening): Socket {
  return {
    owner,
    via,
    isUnix: to.unix === true,
    opening,
    inbox: { bytes: '', length: 0 },
    ending: undefined,
    hasReadEnding: false,
    isFlowing: true,
    isPeerWaiting: false,
    hasRoom: false,
    isSignalled: false,
    sendError: undefined,
  };
}

/** The kernel completes a connection at once. Its two ends learn of it in either order. */
export function connect(draft: Draft, call: CallOf<'connect'>): NetResult {
  const { socket, from, to } = call;
  const { thread } = draft.step;
  const listener = draft.listenersAt(to).find((other) => covers(other, to));
  if (listener === undefined) {
    draft.update(socket, newSocket(thread, call, { type: 'refused' }));
    return { error: 'ECONNREFUSED' };
  }
  const isNear = listener.owner === thread;
  const accepted: Opening = { type: 'accepted', listener: listener.id, from, to, isNear };
  const { lastWaiting } = listener;
  if (lastWaiting !== undefined)
    draft.update(lastWaiting, { ...(draft.socket(lastWaiting) as Socket), follower: peerOf(socket) });
  draft.setLastWaiting(to, listener.id, peerOf(socket));
  draft.update(peerOf(socket), { ...newSocket(listener.owner, call, accepted), isQueued: lastWaiting !== undefined });
  draft.update(socket, newSocket(thread, call, { type: 'connected' }));
  return { isNear };
}
