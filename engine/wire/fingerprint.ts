import { mix, mixText } from '../protocol/hash.ts';
import type { Request } from '../protocol/request.ts';

const { stringify } = JSON;

/** The contents of a buffer this big are left out, so that a rerun can share it without reading it. */
export const UNPRINTED_SIZE = 1 << 15;

/** A hash of all that a request asks, the same before and after it crosses as JSON. Ticks are left out. */
export function fingerprint(request: Request): number {
  if (request.kind === 'load') return mix(mixText(request.site, request.buffer), request.offset);
  if (request.kind === 'share' && request.size >= UNPRINTED_SIZE) return mixText(request.size, request.buffer);
  let hash = 0;
  for (const key of Object.keys(request)) {
    const value: unknown = request[key as keyof Request];
    if (value === undefined || key === 'ticks') continue;
    if (typeof value === 'number' && (value | 0) === value) hash = mix(hash, value);
    else hash = mixText(hash, typeof value === 'string' ? value : stringify(value));
  }
  return hash;
}
