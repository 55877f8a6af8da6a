import { kindName, kindOf } from '../protocol/kinds.ts';
import type { Answer, Request } from '../protocol/request.ts';
import type { SiteTable } from '../protocol/source.ts';
import type { Step } from '../protocol/trace.ts';
import { DEFINITIONS } from '../resources/definitions.ts';
import { transferOf } from './transfers.ts';

// When two steps are the same. A signature is part of the package format, so it leaves out what another version of Node
// or of Heddle may word or count differently: errors, stderr, columns, site ids and ticks. Two runs that are compared
// go by what people are shown instead, where the two differ.

/** An event is told by its actor, and a message by its post: their text holds whole messages, paths and all. */
function returned({ request, cause, answer }: Step): Answer {
  return request?.kind === 'next' || request?.kind === 'receive' ? cause : answer;
}

/** One line of text that is equal for the same step in any replay. */
export function stepSignature(step: Step, sites: SiteTable): string {
  const { actor, type, request, access } = step;
  if (request === undefined) return `${actor} ${step.time}\n`;
  const line = sites.site(request.site)?.line;
  const touched = access === undefined ? '' : `${access.buffer}+${access.offset}=${access.after}`;
  const detail = kindOf(request).detail(request, DEFINITIONS);
  return `${actor} ${type} ${kindName(request)} ${line} ${touched} ${detail} ${returned(step)}\n`;
}

/** What a real service answers holds process ids, salts and times, so two runs do not part there. */
function asksOutside(step: Step): boolean {
  const transfer = step.event === undefined ? transferOf(step) : undefined;
  return transfer !== undefined && 'side' in transfer && transfer.isOutside === true;
}

/** Whether people would see no difference between two steps, their sites apart. */
export function isSameStep(a: Step, b: Step): boolean {
  if (a.actor !== b.actor || a.type !== b.type || a.time !== b.time) return false;
  const [left, right] = [a.request, b.request];
  if (left === undefined || right === undefined) return left === right;
  if (kindName(left) !== kindName(right) || (returned(a) !== returned(b) && !asksOutside(a))) return false;
  const [one, other] = [a.access, b.access];
  if (one?.buffer !== other?.buffer || one?.offset !== other?.offset || one?.after !== other?.after) return false;
  if (left === right) return true;
  const { detail, wording } = kindOf(left);
  const said = (request: Request): unknown => wording(request, DEFINITIONS) ?? detail(request, DEFINITIONS);
  return said(left) === said(right);
}
