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

/** A handle is sent to a thread, which may still hold the one that it sent itself. */
export function enclose(draft: Draft, id: string, thread: ThreadName): void {
  const socket = draft.socket(id);
  if (socket === undefined || !holds(socket, thread)) share(draft, id, thread);
  else draft.update(id, { ...socket, copies: [...(socket.copies ?? []), thread] });
}

/** Returns false unless the step's thread has another descriptor for the socket, which is not reading yet. */
export function closeCopy(draft: Draft, id: string): boolean {
  const socket = draft.socket(id) as Socket;
  const { thread } = draft.step;
  const at = socket.copies?.indexOf(thread) ?? -1;
  if (at < 0) return false;
  const stopped = withFlow({ ...socket, copies: socket.copies?.toSpliced(at, 1) }, thread, false);
  draft.update(id, stopped.owner === thread ? { ...stopped, hasReadEnding: false } : stopped);
  return true;
}

export function isReady(draft: Draft, id: string): boolean {
  const { owner, isSignalled } = draft.socket(id) as Socket;
  draft.step.read(`net:inbox:${id}`);
  return isSignalled && owner === draft.step.thread;
}

/** Once its owner reads no more, another reader is next. So each of them finds the end of the stream. */
export function passedOn(socket: Socket): Socket {
  const next = socket.readers?.[0];
  if (next === undefined || (socket.isFlowing && !socket.hasReadEnding)) return socket;
  return { ...ownedBy(socket, next), isFlowing: true };
}

export function withFlow(socket: Socket, thread: ThreadName, isFlowing: boolean): Socket {
  if (isFlowing || socket.owner === thread) return passedOn({ ...ownedBy(socket, thread), isFlowing });
  return { ...socket, readers: without(socket.readers, thread) };
}

/** The socket with another of its holders as its owner. */
function ownedBy(socket: Socket, owner: ThreadName): Socket {
  if (socket.owner === owner) return socket;
  const signalled = without(socket.signalledSharers, owner);
  const readers = without(socket.readers, owner);
  return {
    ...socket,
    owner,
    readers: socket.isFlowing && !socket.hasReadEnding ? [socket.owner, ...readers] : readers,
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
  const stopped = withFlow(socket, thread, false);
  const kept = stopped.owner === thread ? ownedBy(stopped, socket.sharers[0]) : stopped;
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
