import type { Words } from '../../protocol/resource.ts';
import type { End, Transfer } from '../../protocol/traffic.ts';
import { plural } from '../../protocol/wording.ts';
import { SERVICE, type ServiceArrival, type ServiceCall, type ServiceResult } from './calls.ts';

// What data says depends on what came before it on its connection, so here it is only counted: see `transfer`.

/** The verb, and the rest. */
function phraseOf(call: ServiceCall): [string, string] {
  switch (call.op) {
    case 'connect':
      return ['connect', `to ${call.via}`];
    case 'send':
      return ['send', `${plural(call.bytes.length, 'byte')} to ${call.via}`];
    case 'end':
      return ['end', `its side of the connection to ${call.via}`];
    case 'close':
      return ['close', `the connection to ${call.via}`];
  }
}

function received(arrival: ServiceArrival): string {
  switch (arrival.type) {
    case 'connected':
      return `is connected to ${arrival.via}`;
    case 'data':
      return `receives ${plural(arrival.bytes.length, 'byte')} from ${arrival.via}`;
    case 'end':
      return `finds the connection to ${arrival.via} ${arrival.how === 'EOF' ? 'ended' : 'reset'}`;
  }
}

const endOf = (socket: string, via: string): End => ({
  connection: `${SERVICE} ${socket}`,
  side: 'client',
  via,
  isOutside: true,
});

function transfer(call: ServiceCall): Transfer {
  const end = endOf(call.socket, call.via);
  if (call.op === 'send') return { type: 'data', bytes: call.bytes, length: call.bytes.length, ...end };
  return { type: call.op === 'connect' ? 'open' : call.op, ...end };
}

function arrived(socket: string, arrival: ServiceArrival): Transfer {
  const end = endOf(socket, arrival.via);
  if (arrival.type === 'data') return { type: 'data', bytes: arrival.bytes, length: arrival.bytes.length, ...end };
  return { type: arrival.type === 'end' ? 'end' : 'open', ...end };
}

const intent = (call: ServiceCall): string => phraseOf(call).join('s ');

export const SERVICE_WORDS: Words<ServiceCall, ServiceResult> = {
  name: SERVICE,
  noun: 'service',
  action: (call) => phraseOf(call).join(' '),
  intent,
  told: intent,
  subjects: ({ via }) => [via],
  value: () => '',
  received: (value) => received(value as ServiceArrival),
  transfer,
  arrived: (lane, value) => arrived(lane, value as ServiceArrival),
  isRoutine: ({ op }) => op !== 'send',
};
