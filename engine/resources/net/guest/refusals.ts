import { host, refuse, stop } from '../../../guest/core/link.ts';
import type { Factories } from '../../../guest/core/resource.ts';
import { realProcess } from '../../../guest/core/task.ts';
import { realModule } from '../../../guest/loader/real-modules.ts';
import {
  type Constructor,
  type Exports,
  type Fn,
  once,
  overlay,
  refusals,
  refused,
  subclass,
} from '../../../guest/node/overlay.ts';
import { obstacle } from './internals.ts';

// The modules of the network with no network behind them: `http2` and `dgram` always, and all of them in a package from
// before there was one, or on a Node whose internals are unknown. They load, and their classes can be extended and even
// constructed. The run stops only at the call that would reach the network.

function refuseClosed(api: string): never {
  const reason = host.model.hasNetwork ? obstacle() : undefined;
  if (reason === undefined) return refuse(api);
  const cause = `Heddle does not know the internals of Node ${realProcess.version} (${reason})`;
  return stop('unsupported', `${api} is not modelled, because ${cause}. Use Node 20, 24 or 26, or a newer Heddle`);
}

const closed = (api: string): Fn => refused(api, refuseClosed);

const closedAll = (owner: string, names: string): Exports => refusals(owner, names, refuseClosed);

const creator =
  (Class: Constructor): Fn =>
  (...args) =>
    new Class(...args);

function serverParts(name: string, module: Exports): Exports {
  const Server = subclass(module.Server, closedAll(`${name}.Server`, 'listen'));
  return { Server, createServer: creator(Server) };
}

function httpParts(name: string, module: Exports): Exports {
  const Agent = subclass(module.Agent, closedAll(`${name}.Agent`, 'createConnection'));
  return { ...serverParts(name, module), ...closedAll(name, 'request get'), Agent, globalAgent: new Agent() };
}

const clientRequest = once(() =>
  subclass(realModule<Exports>('http').ClientRequest, {}, () => refuseClosed('http.request')),
);

const net = overlay('net', (module) => {
  const Socket = subclass(module.Socket, closedAll('net.Socket', 'connect'), (options) => {
    const fd = typeof options === 'number' ? options : (options as { fd?: number } | undefined)?.fd;
    if (fd !== undefined) refuseClosed('net.Socket on a descriptor');
  });
  return {
    ...serverParts('net', module),
    ...closedAll('net', 'connect createConnection _createServerHandle'),
    Socket,
    Stream: Socket,
    // They tune connections, of which there are none, and would outlast the run.
    setDefaultAutoSelectFamily: () => {},
    setDefaultAutoSelectFamilyAttemptTimeout: () => {},
  };
});

const http = overlay('http', (module) => ({
  ...httpParts('http', module),
  ClientRequest: clientRequest(),
  WebSocket: closed('WebSocket'),
}));

const https = overlay('https', (module) => httpParts('https', module));

const tls = overlay('tls', (module) => ({
  ...serverParts('tls', module),
  ...closedAll('tls', 'connect createSecurePair setDefaultCACertificates'),
  TLSSocket: subclass(module.TLSSocket, {}, () => refuseClosed('tls.TLSSocket')),
}));

const http2 = overlay('http2', () =>
  refusals('http2', 'connect createServer createSecureServer performServerHandshake'),
);

const dgram = overlay('dgram', (module) => ({
  ...refusals('dgram', 'createSocket _createSocketHandle'),
  Socket: subclass(module.Socket, {}, () => refuse('dgram.Socket')),
}));

function resolverParts(name: string, module: Exports): Exports {
  const queries = Object.keys(module).filter((key) => /^(lookup|resolve|reverse|[gs]etServers)/.test(key));
  const refusedQueries = closedAll(name, queries.join(' '));
  return { ...refusedQueries, Resolver: subclass(module.Resolver, refusedQueries), setDefaultResultOrder: () => {} };
}

const dnsPromises = overlay('dns/promises', (module) => resolverParts('dns.promises', module));

const dns = overlay('dns', (module) => ({ ...resolverParts('dns', module), promises: dnsPromises() }));

/** One of the old private modules, whose exports are also those of a public one. */
function part(name: string, whole: () => Exports): () => Exports {
  return overlay(name, whole);
}

const UNCHANGED = ['_http_common', '_http_incoming', '_http_outgoing', '_tls_common'];

export const closedGlobals: Factories = {
  EventSource: () => closed('EventSource'),
  fetch: () => closed('fetch'),
  WebSocket: () => closed('WebSocket'),
};

export const closedModules: Factories = {
  ...Object.fromEntries(UNCHANGED.map((name) => [name, () => realModule(name)])),
  net,
  http,
  https,
  http2,
  tls,
  dgram,
  dns,
  'dns/promises': dnsPromises,
  _http_agent: part('_http_agent', http),
  _http_client: part('_http_client', http),
  _http_server: part('_http_server', http),
  _tls_wrap: tls,
  _stream_wrap: () => refused('_stream_wrap'),
};
