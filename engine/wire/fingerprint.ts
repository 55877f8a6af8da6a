import { mix, mixText } from '../protocol/hash.ts';
import type { Request } from '../protocol/request.ts';

const { stringify } = JSON;

/** The contents of a buffer this big are left out, so that a rerun can share it without reading it. */
export const UNHASHED_SIZE = 1 << 15;

function hashOf(value: unknown): number {
  if (typeof value === 'boolean') return Number(value);
  if (typeof value === 'number' && (value | 0) === value) return value;
  return mixText(0, typeof value === 'string' ? value : stringify(value));
}

/** A hash of all that a request asks, the same on both sides of a mailbox. Ticks are left out. */
export function fingerprint(request: Request): number {
  if (request.kind === 'load') return mix(mixText(request.site, request.buffer), request.offset);
  if (request.kind === 'store')
    return mix(mix(mixText(~request.site, request.buffer), request.offset), hashOf(request.value));
  if (request.kind === 'share' && request.size >= UNHASHED_SIZE) return mixText(request.size, request.buffer);
  // A sum, because the order of the fields does not survive the crossing.
  let hash = 0;
  for (const key of Object.keys(request)) {
    const value: unknown = request[key as keyof Request];
    if (value !== undefined && key !== 'ticks')
      hash = (hash + mix(key.length + 31 * key.charCodeAt(0), hashOf(value))) | 0;
  }
  return hash;
}
