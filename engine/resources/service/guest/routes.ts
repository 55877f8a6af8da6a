import { host } from '../../../guest/core/link.ts';
import { isThisMachine, parseAddress } from '../../../protocol/gateway.ts';

// Which of the program's addresses are real services.

interface Route {
  readonly via: string;
  readonly name: string;
  /** What the program connects to. */
  readonly ip: string;
  readonly port: number;
}

/** RFC 5737 keeps this network for examples, so it is nobody's. */
const MADE_UP = '192.0.2.';

const isIp = (name: string): boolean => name.includes(':') || /^[\d.]+$/.test(name);

let known: readonly Route[] | undefined;

function routes(): readonly Route[] {
  if (known !== undefined) return known;
  const given = (host.program.connect ?? []).map((via) => ({ via, ...parseAddress(via) }));
  known = given.map(({ via, host: name, port }) => {
    const number = given.findIndex((other) => other.host === name) + 1;
    return { via, name, port, ip: isIp(name) || isThisMachine(name) ? name : MADE_UP + number };
  });
  return known;
}

/** The address, as `--connect` gave it, of the service that the program finds at an IP address and port. */
export function serviceAt(ip: string, port: number): string | undefined {
  const meets = (route: Route): boolean => route.ip === ip || (isThisMachine(route.ip) && isThisMachine(ip));
  return routes().find((route) => route.port === port && meets(route))?.via;
}

/** The IPv4 address that a service's name has for the program. No name server is asked. */
export const addressOfName = (name: string): string | undefined =>
  routes().find((route) => route.name === name.toLowerCase() && route.ip.startsWith(MADE_UP))?.ip;

export const nameOfAddress = (ip: string): string => routes().find((route) => route.ip === ip)?.name ?? ip;
