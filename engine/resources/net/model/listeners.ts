import { entriesOf } from '../../table.ts';
import { type Address, isV6, type NetCall, type NetResult, type Opening, peerOf } from '../calls.ts';
import type { Draft } from './draft.ts';
import { newSocket } from './sharing.ts';
import type { Listener, Socket } from './state.ts';
import { close } from './streams.ts';

// How connections begin.

type CallOf<Op extends NetCall['op']> = Extract<NetCall, { op: Op }>;

function covers({ at, v6Only }: Listener, { host, unix }: Address): boolean {
  if (unix || at.host === host) return true;
  return at.host === '::' ? isV6(host) || !v6Only : at.host === '0.0.0.0' && !isV6(host);
}

export function listen(draft: Draft, { listener: id, at, v6Only, group = id }: CallOf<'listen'>): NetResult {
  const listener = { id, owner: draft.step.thread, at, v6Only, group };
  const others = draft.listenersAt(at);
  if (others.some((other) => other.group !== group && (covers(other, at) || covers(listener, other.at))))
    return { error: 'EADDRINUSE' };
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

/** The kernel completes a connection at once. Its two ends learn of it in either order. */
export function connect(draft: Draft, call: CallOf<'connect'>): NetResult {
  const { socket, via, from, to } = call;
  const { thread } = draft.step;
  const listeners = draft.listenersAt(to).filter((other) => covers(other, to));
  const listener: Listener | undefined = listeners[from.port % listeners.length];
  if (listener === undefined) {
    draft.update(socket, newSocket(thread, via, to.unix === true, { type: 'refused' }));
    return { error: 'ECONNREFUSED' };
  }
  const isNear = listener.owner === thread;
  const between = isNear || to.unix ? undefined : ([thread, listener.owner] as const);
  const accepted: Opening = { type: 'accepted', listener: listener.id, from, to };
  const { lastWaiting } = listener;
  if (lastWaiting !== undefined)
    draft.update(lastWaiting, { ...(draft.socket(lastWaiting) as Socket), follower: peerOf(socket) });
  draft.setLastWaiting(to, listener.id, peerOf(socket));
  draft.update(peerOf(socket), {
    ...newSocket(listener.owner, via, to.unix === true, accepted),
    isQueued: lastWaiting !== undefined,
    between,
  });
  draft.update(socket, { ...newSocket(thread, via, to.unix === true, { type: 'connected' }), between });
  return { isNear };
}
