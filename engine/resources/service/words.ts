import type { Words } from '../../protocol/resource.ts';
import { bytesLabel, bytesText } from '../../protocol/wording.ts';
import { SERVICE, type ServiceArrival, type ServiceCall, type ServiceResult } from './calls.ts';

/** The verb, and the rest. */
function phraseOf(call: ServiceCall): [string, string] {
  switch (call.op) {
    case 'connect':
      return ['connect', `to ${call.via}`];
    case 'send':
      return ['send', `${bytesText(call.bytes)} to ${call.via}`];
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
      return `receives ${bytesText(arrival.bytes)} from ${arrival.via}`;
    case 'end':
      return `finds the connection to ${arrival.via} ${arrival.how === 'EOF' ? 'ended' : 'reset'}`;
  }
}

const intent = (call: ServiceCall): string => phraseOf(call).join('s ');

export const SERVICE_WORDS: Words<ServiceCall, ServiceResult> = {
  name: SERVICE,
  noun: 'service',
  action: (call) => phraseOf(call).join(' '),
  intent,
  told: intent,
  subjects: ({ via }) => [via],
  value: (call, _result, longest) => (call.op === 'send' ? bytesLabel(call.bytes, longest) : call.op),
  received: (value) => received(value as ServiceArrival),
  isRoutine: ({ op }) => op !== 'send',
};
