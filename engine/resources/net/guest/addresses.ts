import { current, stop } from '../../../guest/core/link.ts';
import { perRun } from '../../../guest/core/per-run.ts';
import { mixText } from '../../../protocol/hash.ts';
import { MAIN } from '../../../protocol/names.ts';
import { isV6 } from '../calls.ts';
import { internals } from './internals.ts';

// The program's machine has only a loopback interface.

/** Linux's range. */
const FIRST_PORT = 32_768;
const PORT_COUNT = 28_232;
const MAIN_OFFSET = 40_000 - FIRST_PORT;

/** Each thread counts by itself, so that its ports do not depend on the schedule. */
const ports = perRun(() => ({ next: current.thread === MAIN ? MAIN_OFFSET : mixText(0, current.thread) >>> 0 }));

export const freePort = (): number => FIRST_PORT + (ports().next++ % PORT_COUNT);

const MAPPED = '::ffff:';

/** The one spelling of an IP address, in which an IPv4 address is never written as an IPv6 one. Undefined for any other text. */
export function canonical(host: string): string | undefined {
  const { isIP, SocketAddress } = internals().module('net') as unknown as typeof import('node:net');
  const family = isIP(host);
  if (family !== 6) return family === 4 ? host : undefined;
  const { address } = new SocketAddress({ address: host.split('%')[0], family: 'ipv6' });
  return address.startsWith(MAPPED) && address.includes('.') ? address.slice(MAPPED.length) : address;
}

/** How a socket of the given family shows an address. */
export const shown = (host: string, inV6: boolean): string => (inV6 && !isV6(host) ? MAPPED + host : host);

export const isAny = (host: string): boolean => host === '0.0.0.0' || host === '::';

export const isLocal = (host: string): boolean => host.startsWith('127.') || host === '::1' || isAny(host);

export const loopbackFor = (host: string): string => (isV6(host) ? '::1' : '127.0.0.1');

/** Stops the command because the program wants a host that is not its own. */
export function refuseOutside(deed: 'looks up' | 'connects to', host: string, port: number | 'PORT' = 'PORT'): never {
  const address = `${isV6(host) ? `[${host}]` : host}:${port}`;
  const what = deed === 'looks up' ? host : address;
  const remedy = `Mock it, or let the program reach it with --connect ${address}`;
  return stop('unsupported', `The program ${deed} ${what}, which is outside it. ${remedy}`);
}
