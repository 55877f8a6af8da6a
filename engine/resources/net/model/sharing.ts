import type { ThreadName } from '../../../protocol/names.ts';
import { type NetCall, peerOf } from '../calls.ts';
import type { Draft } from './draft.ts';
import type { Socket } from './state.ts';

// Sockets that several processes hold: pipes that a child inherits, and connections that are sent over a channel. A
// socket closes with its last holder. Its `owner` is the holder that last asked to read.

const without = (threads: readonly ThreadName[] = [], thread: ThreadName): ThreadName[] =>
  threads.filter((other) => other !== thread);

export const holds = ({ owner, sharers }: Socket, thread: ThreadName): boolean =>
  owner === thread || sharers?.includes(thread) === true;

export function newSocket(owner: ThreadName, via: string, isUnix: boolean, opening: Socket['opening']): Socket {
  return {
    owner,
    via,
    isUnix,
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

export function pair(draft: Draft, { socket, via, thread, flows }: Extract<NetCall, { op: 'pair' }>): void {
  const own = { ...newSocket(draft.step.thread, via, true, undefined), isFlowing: flows[0] };
  draft.update(socket, thread === null ? { ...own, ending: 'EOF' } : own);
  if (thread !== null)
    draft.update(peerOf(socket), { ...newSocket(thread, via, true, undefined), isFlowing: flows[1] });
}

export function share(draft: Draft, id: string, thread: ThreadName): void {
  const socket = draft.socket(id);
  if (socket !== undefined && !holds(socket, thread)) {
    draft.update(id, { ...socket, sharers: [...(socket.sharers ?? []), thread] });
  }
}

/** The socket with another of its holders as its owner. */
export function ownedBy(socket: Socket, owner: ThreadName): Socket {
  if (socket.owner === owner) return socket;
  const signalled = without(socket.signalledSharers, owner);
  return {
    ...socket,
    owner,
    sharers: [...without(socket.sharers, owner), socket.owner],
    isSignalled: socket.signalledSharers?.includes(owner) === true,
    signalledSharers: socket.isSignalled ? [...signalled, socket.owner] : signalled,
    isFlowing: false,
    hasReadEnding: false,
    earliest: 0,
  };
}

/** The step's thread lets go of a socket. Returns false if it was the last to hold it. */
export function leave(draft: Draft, id: string, socket: Socket): boolean {
  const { thread } = draft.step;
  if (!socket.sharers?.length) return false;
  const kept = socket.owner === thread ? ownedBy(socket, socket.sharers[0]) : socket;
  draft.step.withdraw(id);
  draft.update(id, {
    ...kept,
    sharers: without(kept.sharers, thread),
    signalledSharers: without(kept.signalledSharers, thread),
  });
  return true;
}

/** A holder that is not the owner takes its event. All that it can learn is that a write may go on. */
export function takeAsSharer(draft: Draft, id: string, socket: Socket): void {
  draft.update(id, { ...socket, signalledSharers: without(socket.signalledSharers, draft.step.thread) });
}

/** Tells every holder that there is room in the peer's inbox, since any of them may be waiting for it. */
export function withRoom(draft: Draft, id: string, socket: Socket): Socket {
  const { sharers = [], signalledSharers = [] } = socket;
  if (sharers.length === 0) return { ...socket, hasRoom: true };
  for (const sharer of sharers) if (!signalledSharers.includes(sharer)) draft.step.signal(sharer, id);
  return { ...socket, hasRoom: true, signalledSharers: sharers };
}
