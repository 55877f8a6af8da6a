import { callOf, resultOf } from '../../../engine/analysis/calls.ts';
import { receivesMessage } from '../../../engine/analysis/communication.ts';
import { transferOf } from '../../../engine/analysis/transfers.ts';
import { isControlPort } from '../../../engine/protocol/names.ts';
import type { Request } from '../../../engine/protocol/request.ts';
import type { Bytes } from '../../../engine/protocol/scalar.ts';
import type { Step } from '../../../engine/protocol/trace.ts';
import { bytesLabel, milliseconds, shorten } from '../../../engine/protocol/wording.ts';
import { traitsOf } from '../../../engine/resources/definitions.ts';
import type { Glyph } from '../../contract/timeline.ts';

export const LONGEST_LABEL = 12;

/** For the requests that neither touch memory nor take effect in a resource. */
const REQUEST_GLYPHS: Readonly<Record<Request['kind'], Glyph>> = {
  post: 'post',
  notify: 'notify',
  spawn: 'spawn',
  start: 'start',
  exit: 'exit',
  output: 'output',
  hint: 'hint',
  choose: 'task',
  share: 'minor',
  load: 'minor',
  store: 'minor',
  update: 'minor',
  compareExchange: 'minor',
  loadBytes: 'minor',
  storeBytes: 'minor',
  wait: 'minor',
  waitAsync: 'minor',
  channel: 'minor',
  subscribe: 'minor',
  listen: 'minor',
  receive: 'minor',
  close: 'minor',
  terminate: 'minor',
  stuck: 'minor',
  refuse: 'minor',
  next: 'minor',
  setTimer: 'minor',
  clearTimer: 'minor',
  clock: 'minor',
  seed: 'minor',
  glance: 'minor',
  work: 'minor',
  call: 'minor',
  submit: 'minor',
};

export function glyphOf(step: Step): Glyph {
  const { type, access, event } = step;
  if (type === 'clock' || type === 'sleep' || type === 'wake') return type;
  if (type === 'kill') return 'exit';
  if (access !== undefined) {
    if (!access.atomic) return access.writes ? 'write' : 'read';
    return !access.writes ? 'atomicRead' : access.reads ? 'update' : 'atomicWrite';
  }
  const transfer = transferOf(step);
  if (transfer?.type === 'data') return event === undefined ? 'post' : 'receive';
  if (transfer !== undefined) return 'connection';
  const worded = callOf(step);
  if (worded !== undefined) {
    if (worded.words.transfer !== undefined) return worded.words.isPlumbing?.(worded.call) ? 'minor' : 'connection';
    if (!traitsOf(step.request)?.observesOnly) return 'resourceWrite';
    return worded.words.isPlumbing?.(worded.call) ? 'minor' : 'resourceRead';
  }
  if (receivesMessage(step)) return 'receive';
  if (event !== undefined) return event.type === 'message' || event.type === 'closed' ? 'minor' : 'task';
  const request = step.request as Request;
  if (request.kind === 'post' && isControlPort(request.port)) return 'minor';
  const isMinor = request.kind === 'hint' && (request.hint.type === 'turn' || request.hint.type === 'caveat');
  return isMinor ? 'minor' : REQUEST_GLYPHS[request.kind];
}

/** The value that a step reads, writes or sends, in a few characters. Empty if it has none. */
export function labelOf(step: Step, longest = LONGEST_LABEL): string {
  const { request, access, answer } = step;
  if (step.type === 'clock') return milliseconds(step.time);
  if (step.type === 'sleep' || step.type === 'wake') return '';
  if (request?.kind === 'loadBytes') return bytesLabel(answer as Bytes, longest);
  if (request?.kind === 'storeBytes') return bytesLabel(request.bytes, longest);
  if (access !== undefined) return shorten(String(access.after), longest);
  if (request?.kind === 'post' && !isControlPort(request.port)) {
    // An object's first key is the same in most messages, and would be all that fits.
    return shorten(
      request.preview.length > longest ? request.preview.replace(/^\{ \w+: /, '{…') : request.preview,
      longest,
    );
  }
  const worded = callOf(step);
  return worded === undefined ? '' : worded.words.value(worded.call, resultOf(step), longest);
}
