import type { ThreadName } from '../../protocol/names.ts';
import type { Request } from '../../protocol/request.ts';
import type { SiteId } from '../../protocol/source.ts';
import { categoryOf, type RequestResult } from './operation.ts';
import type { Mode } from './settings.ts';

/**
 * Steers a deterministic run, on the machine or live. A request from a site that it covers waits for the token, so a
 * guard sees those requests one at a time, in the same order in every run. It is never shown hints or output, nor
 * plain accesses in `turns`, which does not order them.
 */
export interface Guard {
  /** Must give the same answer every time: live threads remember it. */
  covers(site: SiteId): boolean;
  /** False ends the thread's quantum before the request. It is asked again in the thread's next quantum. */
  allows(thread: ThreadName, request: Request): boolean;
  /** The request has been made. For a wait that slept, this comes when the thread wakes. */
  saw(thread: ThreadName, request: Request, result: RequestResult): void;
  /** Every thread that could move has been refused, and no timer is due within the slack. One of them must be allowed next. */
  stalled(): void;
}

/** Whether a guard may be shown the request. */
export function isOrdered(request: Request, mode: Mode): boolean {
  const category = categoryOf(request);
  return category !== 'free' && (category !== 'plain' || mode !== 'turns');
}
