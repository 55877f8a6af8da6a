// What stands for a TLS handshake on the wire: a line from the client, one from the server, and one more from the client.

export interface Hello {
  readonly servername?: string | undefined;
  /** Those that the client offers, or the one that the server has chosen. */
  readonly protocols?: readonly string[] | undefined;
  /** The least and the greatest that the client speaks, or the one that the server has chosen. */
  readonly versions?: readonly number[] | undefined;
  /** DER, in base 64. The sender's own is first. */
  readonly certificates?: readonly string[] | undefined;
  /** A real peer may have sent others too. */
  readonly isPartial?: boolean | undefined;
  readonly wantsCertificate?: boolean | undefined;
  /** Why the server has given up. */
  readonly alert?: string | undefined;
}

/** A real handshake record begins with the same bytes, by which proxies and sniffers know it. */
const MARK = '\x16\x03\x01';

export const encodeHello = (hello: Hello): Buffer => Buffer.from(`${MARK}${JSON.stringify(hello)}\n`);

/** The hello with which `input` begins and what follows it, or else why there is none. */
export function decodeHello(input: Buffer): { hello: Hello; rest: Buffer } | 'incomplete' | 'foreign' {
  if (!`${MARK}{`.startsWith(input.toString('latin1', 0, MARK.length + 1))) return 'foreign';
  const end = input.indexOf('\n');
  if (end < 0) return 'incomplete';
  try {
    return { hello: JSON.parse(input.toString('utf8', MARK.length, end)), rest: input.subarray(end + 1) };
  } catch {
    return 'foreign';
  }
}

/** ALPN's list: each name follows its length. */
export function decodeProtocols(list: Uint8Array): string[] {
  const names: string[] = [];
  for (let at = 0; at < list.length; at += 1 + list[at]) {
    names.push(String.fromCharCode(...list.subarray(at + 1, at + 1 + list[at])));
  }
  return names;
}

export function encodeProtocols(names: readonly string[]): Buffer {
  return Buffer.from(names.map((name) => String.fromCharCode(name.length) + name).join(''), 'latin1');
}

/** An error with the code and fields that OpenSSL's has, for a reason such as `wrong version number`. */
export function tlsError(reason: string): Error {
  const code = `ERR_SSL_${reason.toUpperCase().replaceAll(' ', '_')}`;
  return Object.assign(new Error(`SSL routines::${reason}`), { library: 'SSL routines', reason, code });
}
