import type { Words } from '../../protocol/resource.ts';
import { type End, isPipe, type PipeUse, type Transfer } from '../../protocol/traffic.ts';
import { plural } from '../../protocol/wording.ts';
import {
  type Arrival,
  connectionOf,
  isServerEnd,
  NET,
  type NetCall,
  type NetResult,
  type OnSocket,
  textOf,
} from './calls.ts';

// What data says depends on what came before it on its connection, so here it is only counted: see `transfer`.

const connectionText = ({ socket, via }: OnSocket): string =>
  isPipe(via) ? via : isServerEnd(socket) ? `a client's connection` : `its connection to ${via}`;

/** The verb, and the rest. */
function phraseOf(call: NetCall): [string, string] {
  switch (call.op) {
    case 'listen':
      return ['listen', `on ${textOf(call.at)}`];
    case 'unlisten':
      return ['stop', `listening on ${textOf(call.at)}`];
    case 'connect':
      return ['connect', `to ${call.via}`];
    case 'pair':
      return ['open', call.via];
    case 'share':
      return ['share', `${call.via} with ${call.thread}`];
    case 'send':
      return ['send', plural(call.length, 'byte')];
    case 'end':
      return ['end', `its side of ${connectionText(call)}`];
    case 'close':
      return [call.reset ? 'reset' : 'close', connectionText(call)];
    case 'poll':
      return ['look', `at ${call.via}`];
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
      return `receives ${plural(arrival.length, 'byte')}`;
    case 'end':
      if (isPipe(arrival.via)) return `reaches the end of ${arrival.via}`;
      return arrival.how === 'EOF' ? 'finds the connection ended' : 'finds the connection reset';
    case 'held':
      return `hears nothing on a connection to ${arrival.via}, because of the partition`;
    case 'nothing':
      return 'finds room to send';
  }
}

const endOf = (socket: string, via: string): End => ({
  connection: connectionOf(socket),
  side: isServerEnd(socket) ? 'server' : 'client',
  via,
});

function transfer(call: NetCall, { error, sent = 0 }: NetResult): Transfer | undefined {
  if (error !== undefined || call.op === 'flow' || call.op === 'poll' || call.op === 'pair' || call.op === 'share')
    return undefined;
  if ('at' in call) return { type: call.op, listener: call.listener, via: textOf(call.at) };
  const end = endOf(call.socket, call.via);
  if (call.op !== 'send') return { type: call.op === 'connect' ? 'open' : call.op, ...end };
  return sent === 0 ? undefined : { type: 'data', bytes: call.bytes.slice(0, sent), length: sent, ...end };
}

function arrived(socket: string, arrival: Arrival): Transfer | undefined {
  if (arrival.type === 'refused' || arrival.type === 'nothing' || arrival.type === 'held') return undefined;
  const end = endOf(socket, arrival.via);
  if (arrival.type === 'data') return { type: 'data', bytes: arrival.bytes, length: arrival.length, ...end };
  return { type: arrival.type === 'end' ? 'end' : 'open', ...end };
}

function pipeUse(call: NetCall, { error, sent = 0 }: NetResult): PipeUse | undefined {
  if (!('via' in call) || !isPipe(call.via)) return undefined;
  if (call.op === 'flow') return { via: call.via, isReading: call.on };
  return call.op === 'send' ? { via: call.via, isFull: error === undefined && sent < call.length } : undefined;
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
  value: (_call, { error }) => error ?? '',
  received: (value) => received(value as Arrival),
  showsFault: (value) => (value as Arrival).type === 'held',
  transfer,
  pipeUse,
  arrived: (lane, value) => arrived(lane, value as Arrival),
  errorOf: ({ error }) => error,
  isExistence: (name) => /^net:(port|link):/.test(name),
  isQuiet: ({ op }) => op === 'flow' || op === 'poll',
  isRoutine: ({ op }) => op !== 'send',
  isPlumbing: ({ op }) => op === 'flow' || op === 'poll',
};
