import type { Words } from '../../protocol/resource.ts';
import { bytesLabel, bytesText, plural } from '../../protocol/wording.ts';
import { type Arrival, type Data, NET, type NetCall, type NetResult, textOf } from './calls.ts';

const dataText = ({ bytes, length }: Data): string =>
  bytes.length === length ? bytesText(bytes) : plural(length, 'byte');

/** The verb, and the rest. */
function phraseOf(call: NetCall): [string, string] {
  switch (call.op) {
    case 'listen':
      return ['listen', `on ${textOf(call.at)}`];
    case 'unlisten':
      return ['stop', `listening on ${textOf(call.at)}`];
    case 'connect':
      return ['connect', `to ${call.via}`];
    case 'send':
      return ['send', dataText(call)];
    case 'end':
      return ['end', 'its side of the connection'];
    case 'close':
      return [call.reset ? 'reset' : 'close', 'the connection'];
    case 'flow':
      return [call.on ? 'start' : 'stop', 'reading'];
  }
}

function received(arrival: Arrival): string {
  switch (arrival.type) {
    case 'accepted':
      return `accepts a connection on ${arrival.via}`;
    case 'connected':
      return `is connected to ${arrival.via}`;
    case 'refused':
      return `is refused by ${arrival.via}`;
    case 'data':
      return `receives ${dataText(arrival)}`;
    case 'end':
      return arrival.how === 'EOF' ? 'finds the connection ended' : 'finds the connection reset';
    case 'nothing':
      return 'finds room to send';
  }
}

const action = (call: NetCall): string => phraseOf(call).join(' ');
const intent = (call: NetCall): string => phraseOf(call).join('s ');

export const NET_WORDS: Words<NetCall, NetResult> = {
  name: NET,
  noun: 'connection',
  action,
  intent,
  told: (call, { error }) => (error === undefined ? intent(call) : `fails to ${action(call)} (${error})`),
  subjects: (call) => ['at' in call ? textOf(call.at) : call.via],
  value: (call, { error }, longest) => error ?? (call.op === 'send' ? bytesLabel(call.bytes, longest) : call.op),
  received: (value) => received(value as Arrival),
  errorOf: ({ error }) => error,
  isExistence: (name) => /^net:(port|link):/.test(name),
  isQuiet: ({ op }) => op === 'flow',
  isPlumbing: ({ op }) => op === 'flow',
};
