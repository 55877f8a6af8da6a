import type { PortId } from '../../protocol/names.ts';
import type { Answer, RequestOf } from '../../protocol/request.ts';
import { appended, removed } from '../collections/lists.ts';
import { contents, EMPTY_QUEUE, front, push, shift } from '../collections/queue.ts';
import type { Letter, Port, State } from '../state.ts';
import type { LinkedStep } from '../step.ts';
import { editLoop, nextPoll, type Thread } from '../threads/thread.ts';

// A closed port has no record. `port:ID` names the far end of a port's queue and its owner: a post changes it, while
// taking the first letter does not.

export const portName = (id: PortId): string => `port:${id}`;

function isReady(port: Port | undefined): port is Port {
  if (port === undefined || port.owner < 0) return false;
  const letter = front(port.queue);
  // Node hands over the news of a close even to a port that is not listening.
  return letter !== undefined && (port.listening || letter.message === undefined);
}

/** Replaces a port's record, and keeps its owner's list of ready ports true. */
function setPort(state: State, id: PortId, port: Port | undefined): void {
  const before = state.ports.get(id);
  state.ports = state.ports.set(id, port, state.epoch);
  const readyBefore = isReady(before) ? before.owner : -1;
  const readyNow = isReady(port) ? port.owner : -1;
  if (readyBefore === readyNow) return;
  if (readyBefore >= 0) {
    const loop = editLoop(state.edit(readyBefore));
    loop.ready = removed(loop.ready, loop.ready.indexOf(id));
  }
  if (readyNow >= 0) {
    const loop = editLoop(state.edit(readyNow));
    loop.ready = appended(loop.ready, id);
  }
}

function changePort(state: State, id: PortId, port: Port, change: Partial<Port>): void {
  setPort(state, id, {
    peer: port.peer,
    topic: port.topic,
    owner: change.owner ?? port.owner,
    builtIn: port.builtIn,
    listening: change.listening ?? port.listening,
    queue: change.queue ?? port.queue,
  });
}

export function openChannel(state: State, ids: readonly [PortId, PortId], owners: readonly [number, number]): void {
  const builtIn = owners[0] !== owners[1];
  for (let end = 0; end < 2; end++) {
    const owner = owners[end];
    const port = { peer: ids[1 - end], topic: undefined, owner, builtIn, listening: false, queue: EMPTY_QUEUE };
    state.ports = state.ports.set(ids[end], port, state.epoch);
  }
  if (!builtIn) state.edit(owners[0]).ports = [...state.threads[owners[0]].ports, ...ids];
}

export function subscribe(state: State, step: LinkedStep, thread: Thread, request: RequestOf<'subscribe'>): void {
  const { port: id, topic } = request;
  setPort(state, id, {
    peer: undefined,
    topic,
    owner: thread.slot,
    builtIn: false,
    listening: false,
    queue: EMPTY_QUEUE,
  });
  state.subscribers = [...state.subscribers, id];
  thread.ports = [...thread.ports, id];
  step.wrote(`topic:${topic}`);
}

export function listen(state: State, thread: Thread, { port: id, on, failed }: RequestOf<'listen'>): void {
  const { batch } = thread.loop;
  if (failed && batch !== undefined) editLoop(thread).batch = { ...batch, failed };
  const port = state.ports.get(id);
  if (port !== undefined) changePort(state, id, port, { listening: on });
}

/** Gives ports to the thread in slot `owner`, or to nobody (-1) while they travel. */
export function handOver(state: State, step: LinkedStep, ids: readonly PortId[], owner: number): void {
  for (const id of ids) {
    const port = state.ports.get(id);
    if (port === undefined) continue;
    if (port.owner >= 0) disown(state, id, port);
    if (owner >= 0) state.edit(owner).ports = [...state.threads[owner].ports, id];
    changePort(state, id, port, { owner, listening: false });
    step.wrote(portName(id));
  }
}

function disown(state: State, id: PortId, port: Port): void {
  const thread = state.edit(port.owner);
  thread.ports = thread.ports.filter((other) => other !== id);
}

/** Returns whether there was an open port to take the letter. */
function enqueue(state: State, step: LinkedStep, sender: number, id: PortId, message: Letter['message']): boolean {
  step.wrote(portName(id));
  const port = state.ports.get(id);
  if (port === undefined) return false;
  const owner: Thread | undefined = state.threads[port.owner];
  // A waiting letter keeps its thread in the poll phase; see loop.ts.
  if (owner !== undefined) step.read(owner.identity.inbox[0]);
  const due = owner?.slot === sender ? nextPoll(owner.loop) : 0;
  changePort(state, id, port, { queue: push(port.queue, { message, cause: step.index, due }) });
  return true;
}

export function post(state: State, step: LinkedStep, thread: Thread, { port: id, message }: RequestOf<'post'>): void {
  handOver(state, step, message.ports, -1);
  const port = state.ports.get(id);
  if (port?.topic !== undefined) {
    step.read(`topic:${port.topic}`);
    for (const other of state.subscribers) {
      if (other !== id && state.ports.get(other)?.topic === port.topic)
        enqueue(state, step, thread.slot, other, message);
    }
    return;
  }
  const delivered = port?.peer !== undefined && enqueue(state, step, thread.slot, port.peer, message);
  if (!delivered) for (const lost of message.ports) close(state, step, thread.slot, lost);
}

export function close(state: State, step: LinkedStep, closer: number, id: PortId): void {
  const port = state.ports.get(id);
  if (port === undefined) return;
  step.wrote(portName(id));
  if (port.owner >= 0) disown(state, id, port);
  setPort(state, id, undefined);
  if (port.topic !== undefined) {
    state.subscribers = state.subscribers.filter((other) => other !== id);
    step.wrote(`topic:${port.topic}`);
  }
  if (port.peer !== undefined && !port.builtIn) enqueue(state, step, closer, port.peer, undefined);
  for (const { message } of contents(port.queue)) {
    for (const lost of message?.ports ?? []) close(state, step, closer, lost);
  }
}

export function firstLetter(state: State, id: PortId): Letter | undefined {
  const port = state.ports.get(id);
  return port && front(port.queue);
}

/** Removes the first letter of a port that has one, with all that its arrival brings about. */
export function takeLetter(state: State, step: LinkedStep, thread: Thread, id: PortId): Letter {
  const port = state.ports.get(id) as Port;
  const letter = front(port.queue) as Letter;
  step.cause = letter.cause;
  if (letter.message === undefined) {
    disown(state, id, port);
    setPort(state, id, undefined);
  } else {
    changePort(state, id, port, { queue: shift(port.queue) });
    handOver(state, step, letter.message.ports, thread.slot);
  }
  return letter;
}

export function receive(state: State, step: LinkedStep, thread: Thread, { port: id }: RequestOf<'receive'>): Answer {
  step.read(portName(id));
  if (firstLetter(state, id)?.message === undefined) return null;
  return JSON.stringify(takeLetter(state, step, thread, id).message);
}
