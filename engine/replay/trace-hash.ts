import { createHash } from 'node:crypto';
import { stepSignature } from '../analysis/sameness.ts';
import type { SiteTable } from '../protocol/source.ts';
import type { Step } from '../protocol/trace.ts';

/** A stored package is checked against this hash, so what goes into it is part of the package format. */
export function traceHash(steps: readonly Step[], sites: SiteTable): string {
  const hash = createHash('sha256');
  let text = '';
  for (const step of steps) {
    text += stepSignature(step, sites);
    if (text.length < 1 << 16) continue;
    hash.update(text);
    text = '';
  }
  return hash.update(text).digest('hex').slice(0, 32);
}
