import type { Model } from '../../../protocol/resource.ts';
import { EMPTY, entriesOf } from '../../table.ts';
import { NET, type NetCall, type NetResult } from '../calls.ts';
import { Draft } from './draft.ts';
import { carryOutWithFaults, takeWithFaults } from './faults.ts';
import { connect, listen, socketsWhere, unlisten } from './listeners.ts';
import { closeCopy, holds, isReady, pair, share } from './sharing.ts';
import type { Network } from './state.ts';
import { close, end, flow, send, take } from './streams.ts';

const UNUSED: Network = { listeners: EMPTY, sockets: EMPTY, partitions: [] };

function carryOut(draft: Draft, call: NetCall): NetResult {
  switch (call.op) {
    case 'listen':
      return listen(draft, call);
    case 'connect':
      return connect(draft, call);
    case 'send':
      return send(draft, call.socket, call);
    case 'pair':
      pair(draft, call);
      return {};
    case 'share':
      share(draft, call.socket, call.thread);
      return {};
    case 'unlisten':
      unlisten(draft, call.listener, call.at);
      return {};
    case 'end':
      end(draft, call.socket);
      return {};
    case 'close':
      if (!closeCopy(draft, call.socket)) close(draft, call.socket, call.reset);
      return {};
    case 'poll':
      return { isReady: isReady(draft, call.socket) };
    case 'flow':
      flow(draft, call.socket, call.on);
      return {};
  }
}

/** The loopback network that the threads of a program share. */
export const NET_MODEL: Model<Network, NetCall> = {
  name: NET,
  initial: () => UNUSED,
  apply(state, call, step) {
    const draft = new Draft(state, step);
    const result = step.faults ? carryOutWithFaults(draft, call, step.faults, carryOut) : carryOut(draft, call);
    return { state: draft.state, result };
  },
  take(state, lane, step, nextPoll) {
    const draft = new Draft(state, step);
    const result = step.faults ? takeWithFaults(draft, lane, nextPoll, step.faults) : take(draft, lane, nextPoll);
    return { state: draft.state, result };
  },
  release(state, step) {
    if (state === UNUSED) return state;
    const draft = new Draft(state, step);
    const listeners = [...entriesOf(state.listeners)].flatMap(([, atOnePort]) => atOnePort);
    for (const { id, at, owner } of listeners) if (owner === step.thread) unlisten(draft, id, at);
    for (const id of socketsWhere(draft, (socket) => holds(socket, step.thread))) close(draft, id, false);
    return draft.state;
  },
};
