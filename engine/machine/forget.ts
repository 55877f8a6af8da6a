import { contents } from './collections/queue.ts';
import { Table } from './collections/table.ts';
import type { Port, State } from './state.ts';

/** Drops whatever a state holds only for the sake of its past. */
export function forget(state: State): void {
  if (state.last !== undefined) {
    state.last.previous = undefined;
    state.last.previousIdle = undefined;
  }
  for (const thread of state.threads) {
    thread.streak = undefined;
    thread.identity.forgetMoves();
    if (thread.status === 'ended') thread.termination = undefined;
  }
  state.buffers = new Table();
  let ports = new Table<Port>();
  for (const [id, port] of state.ports.entries()) {
    // Copying a long queue each time would cost more than it frees.
    const { head, tail } = port.queue;
    const queue = 2 * head > tail ? { items: contents(port.queue), head: 0, tail: tail - head } : port.queue;
    ports = ports.set(id, { ...port, queue }, state.epoch);
  }
  state.ports = ports;
}
