import { HeddleError } from './error.ts';
import type { ResourceCall } from './resource.ts';
import type { Bytes } from './scalar.ts';
import { COUNT, FLAG, list, NUMBER, object, oneOf, optional, TEXT } from './shape.ts';

// What a machine and the gateway to the real services say to each other. Everything here is JSON.

/** What one connection has for the program: bytes, and then perhaps its end, as `EOF` or an error code. */
export interface Received {
  readonly socket: string;
  readonly bytes: Bytes;
  readonly end?: string | undefined;
}

/** All that came of one call, or of one wait. With its replies, a schedule needs no service. */
export interface Reply {
  /** The call's `op` and socket, or `wait`. */
  readonly to: string;
  readonly received: Received[];
  /** What the call did to the service's data, as far as can be told. */
  readonly touch?: 'read' | 'write' | undefined;
  /** Whether more may come with no further call. */
  readonly awaits?: boolean | undefined;
  /** Of a wait: how much virtual time had passed when something came. */
  readonly waitedMs?: number | undefined;
  /** Virtual time that was too long to let pass for real before the call. */
  readonly skippedMs?: number | undefined;
  /** The real `Date.now()`, if the program's is to keep up with it. */
  readonly date?: number | undefined;
}

export const REPLY = object<Reply>({
  to: TEXT,
  received: list(object<Received>({ socket: TEXT, bytes: TEXT, end: optional(TEXT) })),
  touch: optional(oneOf('read', 'write')),
  awaits: optional(FLAG),
  waitedMs: optional(NUMBER),
  skippedMs: optional(COUNT),
  date: optional(COUNT),
});

/** Virtual time is about to jump by `ms`. With null, nothing else can ever happen. */
export interface Wait {
  readonly op: 'wait';
  readonly ms: number | null;
}

export interface Question {
  readonly call: ResourceCall | Wait;
  /** Virtual ms. */
  readonly now: number;
  /** That of the run's last answer. Without one, a new run begins: connections are closed, and the services reset. */
  readonly ticket: number | undefined;
}

export interface Answered {
  readonly reply: Reply;
  readonly ticket: number;
}

/** Blocks until the services have answered or are blocked themselves. It serves one run at a time, and never goes back. */
export type Gateway = (question: Question) => Answered;

/** What the user has allowed. A package holds neither the permission nor the command. */
export interface ServiceOptions {
  /** Each as `HOST:PORT`. */
  readonly connect: readonly string[];
  /** A shell command that puts the services back. */
  readonly reset?: string | undefined;
  /** Sent in place of the stand-ins that a package has for passwords. */
  readonly password?: string | undefined;
}

export interface ServiceAddress {
  readonly host: string;
  readonly port: number;
}

export function parseAddress(text: string): ServiceAddress {
  const [, bracketed, plain, digits] = /^(?:\[([\da-f:.]+)\]|([\w.-]+|::1)):(\d{1,5})$/i.exec(text) ?? [];
  const port = Number(digits);
  if (port >= 1 && port <= 65_535) return { host: (bracketed ?? plain).toLowerCase(), port };
  // It may be a URL with a password in it.
  const given = text.includes('@') ? 'a URL' : JSON.stringify(text);
  throw new HeddleError('usage', `--connect takes HOST:PORT, such as localhost:5432 or [::1]:6379, not ${given}`);
}

/** The spellings of this machine that all stand for one another. */
export const isThisMachine = (host: string): boolean =>
  /^(127\.0\.0\.1|::1?|0\.0\.0\.0|(.*\.)?localhost\.?)$/.test(host);

/** Said once, before the first run. */
export function realWritesNotice({ connect, reset }: ServiceOptions, repeats: boolean): string {
  const real = `What the program writes to ${connect.join(' and ')} is real`;
  if (!repeats) return `${real}.`;
  const between = reset === undefined ? 'Nothing undoes it without --reset' : 'The --reset command runs before each';
  return `${real}, and is repeated in every simulation. ${between}.`;
}
