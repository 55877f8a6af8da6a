import { kindName, kindOf } from '../protocol/kinds.ts';
import type { Answer } from '../protocol/request.ts';
import type { SiteTable } from '../protocol/source.ts';
import type { Step } from '../protocol/trace.ts';
import { DEFINITIONS } from '../resources/definitions.ts';

// When two steps are the same. A signature is part of the package format, so it leaves out what another version of Node
// or of Heddle may word or count differently: errors, stderr, columns, site ids and ticks. Two runs that are compared
// must agree in those words too.

/** An event is told by its actor, and a message by its post: their text holds whole messages, paths and all. */
function resultOf({ request, cause, answer }: Step): Answer {
  return request?.kind === 'next' || request?.kind === 'receive' ? cause : answer;
}

/** One line of text that is equal for the same step in any replay. */
export function stepSignature(step: Step, sites: SiteTable): string {
  const { actor, type, request, access } = step;
  if (request === undefined) return `${actor} ${step.time}\n`;
  const line = sites.site(request.site)?.line;
  const touched = access === undefined ? '' : `${access.buffer}+${access.offset}=${access.after}`;
  const detail = kindOf(request).detail(request, DEFINITIONS);
  return `${actor} ${type} ${kindName(request)} ${line} ${touched} ${detail} ${resultOf(step)}\n`;
}

/** Whether two steps agree in all of their signatures but the site, and in their time and wording. It builds no text. */
export function isSameStep(a: Step, b: Step): boolean {
  if (a.actor !== b.actor || a.type !== b.type || a.time !== b.time) return false;
  const [left, right] = [a.request, b.request];
  if (left === undefined || right === undefined) return left === right;
  if (kindName(left) !== kindName(right) || resultOf(a) !== resultOf(b)) return false;
  const [one, other] = [a.access, b.access];
  if (one?.buffer !== other?.buffer || one?.offset !== other?.offset || one?.after !== other?.after) return false;
  const { detail, wording } = kindOf(left);
  return (
    left === right ||
    (detail(left, DEFINITIONS) === detail(right, DEFINITIONS) &&
      wording(left, DEFINITIONS) === wording(right, DEFINITIONS))
  );
}
