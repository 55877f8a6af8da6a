import { type ErrorCode, HeddleError } from '../../engine/protocol/error.ts';
import {
  decodeLibrary,
  encodeLibrary,
  type Library,
  MAX_LIBRARY_BYTES,
} from '../../engine/team/avoid/library/format.ts';

export interface ServiceAddress {
  readonly server: string;
  readonly token: string;
}

const PATIENCE_MS = 20_000;

const CODES: Readonly<Record<number, ErrorCode>> = { 400: 'damaged', 401: 'unauthorized', 413: 'limit', 429: 'limit' };

function parse(bytes: Buffer): { added?: unknown; error?: { message?: unknown } } | null {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return null;
  }
}

const notTheService = (origin: string, why: string): HeddleError =>
  new HeddleError('unreachable', `${origin} is not a Heddle team service: ${why}`);

async function exchange({ server, token }: ServiceAddress, body?: string): Promise<Buffer> {
  if (!/^https?:\/\//.test(server) || !URL.canParse(server)) {
    throw new HeddleError('usage', `The address of a team service looks like http://HOST:PORT, not ${server}`);
  }
  if (!/^[!-~]+$/.test(token)) throw new HeddleError('unauthorized', 'A token is printable ASCII with no spaces');
  const url = new URL('api/signatures', server.endsWith('/') ? server : `${server}/`);
  const chunks: Uint8Array[] = [];
  let status: number;
  try {
    const response = await fetch(url, {
      method: body === undefined ? 'GET' : 'POST',
      headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
      body,
      // The token is for this address alone.
      redirect: 'manual',
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    status = response.status;
    let size = 0;
    for await (const chunk of response.body ?? []) {
      size += chunk.length;
      if (size > MAX_LIBRARY_BYTES) throw new Error('its answer is larger than any bug library');
      chunks.push(chunk);
    }
  } catch (error) {
    const { message, cause } = error as Error & { cause?: NodeJS.ErrnoException };
    const why = cause?.code ?? cause?.message ?? message;
    throw new HeddleError('unreachable', `Cannot reach the team service at ${url.origin} (${why})`);
  }
  const bytes = Buffer.concat(chunks);
  if (status === 200) return bytes;
  const message = parse(bytes)?.error?.message;
  if (typeof message !== 'string') throw notTheService(url.origin, `it answered with status ${status}`);
  throw new HeddleError(CODES[status] ?? 'io', `The team service refused: ${message}`);
}

/** Returns the ids that were new to the service. */
export async function pushSignatures(service: ServiceAddress, library: Library): Promise<string[]> {
  const added = parse(await exchange(service, encodeLibrary(library)))?.added;
  if (!Array.isArray(added)) throw notTheService(service.server, 'it did not say what it had added');
  return added.map(String);
}

export async function pullSignatures(service: ServiceAddress): Promise<Library> {
  return decodeLibrary(await exchange(service), `The bug library from ${service.server}`);
}
