import type { SiteId } from '../../protocol/source.ts';
import { noteCaveat } from './caveats.ts';
import { hooks } from './hooks.ts';

/** The stand-ins that a test for a feature does not find, with their names. See instrument/feature-tests.ts. */
export const hidden = new WeakMap<object, string>();

export function isHidden(value: unknown, site: SiteId): boolean {
  const api = typeof value === 'function' ? hidden.get(value) : undefined;
  if (api === undefined) return false;
  hooks.site = site;
  noteCaveat('missing', `${api} makes no difference: it is not modelled, so the test for it found nothing`);
  return true;
}

export const unlessHidden = (value: unknown, site: SiteId): unknown => (isHidden(value, site) ? undefined : value);
