import { isBuiltin } from 'node:module';
import { host } from '../../../guest/core/link.ts';
import type { Factories, GuestResource } from '../../../guest/core/resource.ts';
import { fetchClasses } from '../../../guest/node/web.ts';
import { GLOBAL_FLAGS } from '../../../protocol/node-options.ts';
import { type Arrival, isServerEnd, NET, type NetCall } from '../calls.ts';
import { obstacle } from './internals.ts';
import { libraryModule } from './library.ts';
import { closedGlobals, closedModules } from './refusals.ts';
import { UNDICI } from './undici.ts';
import { receive } from './wire.ts';

const MODULES = `net http https tls dns dns/promises _http_agent _http_client _http_common _http_incoming _http_outgoing
  _http_server _tls_common _tls_wrap`.split(/\s+/);

const isOpen = (): boolean => host.model.hasNetwork && obstacle() === undefined;

/** Node loads undici at the first call. */
function fetchFunction(): unknown {
  return function fetch(input: unknown, init: unknown = undefined): unknown {
    return (libraryModule(UNDICI).fetch as (input: unknown, init: unknown) => unknown)(input, init);
  };
}

const opened = (name: string): unknown => (name === 'fetch' ? fetchFunction() : libraryModule(UNDICI)[name]);

const modules: Factories = {
  ...closedModules,
  ...Object.fromEntries(MODULES.map((id) => [id, () => (isOpen() ? libraryModule(id) : closedModules[id]())])),
};

const globals = Object.entries({ ...closedGlobals, ...fetchClasses }).map(([name, closed]) => [
  name,
  // Ports make Node's own message events.
  () => (name !== 'MessageEvent' && isOpen() ? opened(name) : closed()),
]);

export const netGuest: GuestResource = {
  name: NET,
  modules: Object.fromEntries(Object.entries(modules).filter(([id]) => isBuiltin(`node:${id}`))),
  globals: Object.fromEntries(globals.filter(([name]) => (name as string) in globalThis)),
  replyLane: (call: NetCall) =>
    (call.op === 'send' || call.op === 'connect') && !isServerEnd(call.socket) ? call.socket : undefined,
  flaggedGlobals: Object.entries(GLOBAL_FLAGS)
    .filter(([name]) => !(name in globalThis))
    .map(([name, flag]) => ({ name, flag, make: () => (isOpen() ? opened(name) : closedGlobals[name]()) })),
  receive: (lane, value) => receive(lane, value as Arrival),
};
