import type { SiteId } from '../../protocol/source.ts';
import { hooks } from './hooks.ts';

// The error of an asynchronous call has none of the program's frames, so the site of the call is kept beside it.

const sites = new WeakMap<object, SiteId>();

/** Notes that the call at the current site led to `error`. */
export function noteErrorSite(error: object): void {
  sites.set(error, hooks.site);
}

export function siteOfError(error: unknown): SiteId | undefined {
  return sites.get(error as object);
}
