import type { Definition } from '../../protocol/resource.ts';
import { COUNT, list, optional, pair, TEXT, tagged } from '../../protocol/shape.ts';
import { SERVICE, type ServiceArrival, type ServiceCall } from './calls.ts';

const ON_SERVICE = { socket: TEXT, via: TEXT };

const COST = 500;

/** Postgres's first messages, which have no type, and its password; a TLS hello; and what Redis clients begin with. */
const LOGIN =
  /^(\0\0..(\0.\0|.\xd2.\/)|p\0\0..\*+\0$|...\{"(servername|protocols|certificates)"|\*\d+\r\n\$\d+\r\n(hello|auth|client|select|info)\r\n)/is;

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
  isFormality(value) {
    const arrival = value as ServiceArrival;
    return arrival.type === 'connected' || (arrival.type === 'data' && arrival.isFormal === true);
  },
  isFormalCall: (call) => call.op === 'connect' || (call.op === 'send' && LOGIN.test(call.bytes)),
  queueOf: ({ socket }) => socket,
  conceal(call) {
    if (call.op !== 'send' || call.credentials === undefined) return undefined;
    const { credentials, ...rest } = call;
    return { call: rest, credentials: credentials.map(([, text]) => text) };
  },
};
