import type { Definition } from '../../protocol/resource.ts';
import { COUNT, list, optional, pair, TEXT, tagged } from '../../protocol/shape.ts';
import { SERVICE, type ServiceCall } from './calls.ts';

const ON_SERVICE = { socket: TEXT, via: TEXT };

const COST = 500;

export const SERVICES: Definition<ServiceCall> = {
  name: SERVICE,
  shape: tagged<ServiceCall, 'op'>('op', {
    connect: ON_SERVICE,
    send: { ...ON_SERVICE, bytes: TEXT, credentials: optional(list(pair(COUNT, TEXT))) },
    end: ON_SERVICE,
    close: ON_SERVICE,
  }),
  // Clients send their versions. What came of a write is in the hash, as its result.
  hashesPayloads: false,
  traits: (call) => ({
    label: call.op,
    subject: call.socket,
    payload: call.op === 'send' ? call.bytes : '',
    observesOnly: false,
    cost: COST,
  }),
  // The names are those of model/services.ts.
  carriesData: (name) => name.startsWith('service:data:'),
  queueOf: ({ socket }) => socket,
  conceal(call) {
    if (call.op !== 'send' || call.credentials === undefined) return undefined;
    const { credentials, ...rest } = call;
    return { call: rest, credentials: credentials.map(([, text]) => text) };
  },
};
