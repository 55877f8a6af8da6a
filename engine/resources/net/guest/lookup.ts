import { refuse } from '../../../guest/core/link.ts';
import { inBackground } from '../../../guest/node/overlay.ts';
import { addressOfName } from '../../service/guest/routes.ts';
import { isLocal, refuseOutside } from './addresses.ts';
import { type Exports, errno, internals } from './internals.ts';

// Look-ups as on a machine that has no name server, and IPv6 only on its loopback interface.

interface LookupReq {
  oncomplete(status: number, ...found: unknown[]): void;
}

/** RFC 6761 reserves these. */
const LOCAL_NAME = /(^|\.)localhost\.?$/i;
const INVALID_NAME = /(^|\.)invalid\.?$/i;

/** No resolver would ask a server about these. */
const MALFORMED_NAME = /[^\w.-]|\.\.|^\.|[^.]{64}|^[\d.]+$/;

function getaddrinfo(req: LookupReq, name: string, family: number, hints: number): number {
  const service = addressOfName(name);
  if (service !== undefined) {
    inBackground('dns.lookup', () => req.oncomplete(0, [family === 6 ? `::ffff:${service}` : service]));
    return 0;
  }
  if (!LOCAL_NAME.test(name)) {
    if (!INVALID_NAME.test(name) && !MALFORMED_NAME.test(name.replace(/[^\0-\x7f]/g, 'x')))
      refuseOutside('looks up', name);
    inBackground('dns.lookup', () => req.oncomplete(errno('EAI_NONAME'), null));
    return 0;
  }
  const wantsConfigured = (hints & (internals().binding('cares_wrap').AI_ADDRCONFIG as number)) !== 0;
  const both = wantsConfigured ? ['127.0.0.1'] : ['127.0.0.1', '::1'];
  const addresses = family === 0 ? both : [family === 6 ? '::1' : '127.0.0.1'];
  inBackground('dns.lookup', () => req.oncomplete(0, addresses));
  return 0;
}

function getnameinfo(req: LookupReq, address: string, port: number): number {
  if (!isLocal(address)) refuseOutside('looks up', address);
  inBackground('dns.lookupService', () => req.oncomplete(0, 'localhost', String(port)));
  return 0;
}

/** A resolver can be made and set up, and stops the run at its first query. */
class ChannelWrap {
  #servers: [address: string, port: number][] = [['127.0.0.1', 53]];

  getServers(): unknown {
    return this.#servers;
  }

  setServers(servers: readonly [family: number, address: string, port: number][]): number {
    this.#servers = servers.map(([, address, port]) => [address, port]);
    return 0;
  }

  setLocalAddress(): void {}

  cancel(): void {}
}

export function lookupBinding(real: Exports): Exports {
  const queries = Object.getOwnPropertyNames((real.ChannelWrap as typeof ChannelWrap).prototype);
  for (const query of queries.filter((name) => /^(query|getHost)/.test(name))) {
    const api = query.startsWith('query') ? query.replace('query', 'dns.resolve') : 'dns.reverse';
    Object.assign(ChannelWrap.prototype, { [query]: (_req: object, name: string) => refuse(`${api} of ${name}`) });
  }
  return { getaddrinfo, getnameinfo, ChannelWrap, GetAddrInfoReqWrap: class {}, GetNameInfoReqWrap: class {} };
}
