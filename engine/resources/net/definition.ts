import type { Definition } from '../../protocol/resource.ts';
import { COUNT, FLAG, nullable, object, optional, pair, TEXT, tagged } from '../../protocol/shape.ts';
import { type Address, type Arrival, type Enclosure, NET, type NetCall, textOf } from './calls.ts';

const ADDRESS = object<Address>({ host: TEXT, port: COUNT, unix: optional(FLAG) });
const ENCLOSURE = object<Enclosure>({ description: TEXT, socket: optional(TEXT) });
const ON_SOCKET = { socket: TEXT, via: TEXT };

const COST = 50;

const NOWHERE: Address = { host: '', port: 0, unix: true };

export const NETWORK: Definition<NetCall> = {
  name: NET,
  shape: tagged<NetCall, 'op'>('op', {
    listen: { listener: TEXT, at: ADDRESS, v6Only: FLAG, group: optional(TEXT) },
    unlisten: { listener: TEXT, at: ADDRESS },
    connect: { ...ON_SOCKET, from: ADDRESS, to: ADDRESS },
    pair: { ...ON_SOCKET, thread: nullable(TEXT), flows: pair(FLAG, FLAG) },
    share: { ...ON_SOCKET, thread: TEXT },
    send: { ...ON_SOCKET, bytes: TEXT, length: COUNT, enclosure: optional(ENCLOSURE) },
    end: ON_SOCKET,
    poll: ON_SOCKET,
    close: { ...ON_SOCKET, reset: FLAG },
    flow: { ...ON_SOCKET, on: FLAG },
  }),
  // What arrives is in the hash, as an event.
  hashesPayloads: false,
  followsNode: 'the network',
  traits: (call) => ({
    label: call.op,
    subject: 'at' in call ? textOf(call.at) : call.socket,
    payload: call.op === 'send' ? call.bytes : '',
    observesOnly: false,
    cost: COST,
  }),
  isFormality: (value) => ['accepted', 'connected'].includes((value as Arrival | null)?.type as string),
  // Data is taken by events and not by calls, so it is paired through the transfers of words.ts.
  carriesData: () => false,
  contactOf(call, result) {
    const isRefused = call.op === 'connect' && result.includes('ECONNREFUSED');
    const { host, port, unix } = call.op === 'listen' ? call.at : isRefused ? call.to : NOWHERE;
    return unix ? undefined : { listens: !isRefused, port, address: `${host === '::1' ? 'localhost' : host}:${port}` };
  },
};
