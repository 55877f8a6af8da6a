import { isControlPort, receivesMessage } from '../../../engine/analysis/communication.ts';
import { isFileStep } from '../../../engine/analysis/layout.ts';
import { milliseconds, quote } from '../../../engine/analysis/words.ts';
import type { Request } from '../../../engine/protocol/request.ts';
import type { Bytes } from '../../../engine/protocol/scalar.ts';
import type { Step } from '../../../engine/protocol/trace.ts';
import { changesFiles, type FileCall, type FileResult, OPEN } from '../../../engine/resources/files/calls.ts';
import type { Glyph } from '../../contract/timeline.ts';

const LONGEST_LABEL = 12;

/** Calls that say nothing about a file. */
const PLUMBING: ReadonlySet<FileCall['op']> = new Set(['close', 'number', 'sync']);

export function fileCallOf(step: Step): FileCall | undefined {
  const { request } = step;
  return isFileStep(step) && request !== undefined && 'call' in request ? (request.call ?? undefined) : undefined;
}

export function glyphOf(step: Step): Glyph {
  const { type, access, event } = step;
  if (type === 'clock' || type === 'sleep' || type === 'wake') return type;
  if (type === 'kill') return 'exit';
  if (access !== undefined) {
    if (!access.atomic) return access.writes ? 'write' : 'read';
    return !access.writes ? 'atomicRead' : access.reads ? 'update' : 'atomicWrite';
  }
  const call = fileCallOf(step);
  if (call !== undefined) return changesFiles(call) ? 'fileWrite' : PLUMBING.has(call.op) ? 'minor' : 'fileRead';
  if (receivesMessage(step)) return 'receive';
  if (event !== undefined) return event.type === 'message' || event.type === 'closed' ? 'minor' : 'task';
  const request = step.request as Request;
  switch (request.kind) {
    case 'post':
      return isControlPort(request.port) ? 'minor' : 'post';
    case 'notify':
    case 'spawn':
    case 'start':
    case 'exit':
    case 'output':
      return request.kind;
    case 'hint':
      return request.hint.type === 'turn' ? 'minor' : 'hint';
    case 'choose':
      return 'task';
    default:
      return 'minor';
  }
}

export const shorten = (text: string, longest = LONGEST_LABEL): string =>
  text.length > longest ? `${text.slice(0, longest - 1)}…` : text;

export function bytesLabel(bytes: Bytes, longest = LONGEST_LABEL): string {
  const isText = /^[\t\n\r -~]*$/.test(bytes.slice(0, 200));
  return isText ? shorten(quote(bytes), longest) : `${bytes.length} B`;
}

function fileLabel(call: FileCall, answer: string, longest: number): string {
  const result = JSON.parse(answer) as FileResult;
  if ('error' in result) return result.error;
  if (call.op === 'read') return bytesLabel(result.value as Bytes, longest);
  if (call.op === 'write') return bytesLabel(call.bytes, longest);
  if (call.op === 'open') return call.flags & OPEN.truncate ? '""' : call.flags & OPEN.create ? 'create' : '';
  return changesFiles(call) ? call.op : '';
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
  const call = fileCallOf(step);
  return call === undefined ? '' : fileLabel(call, answer as string, longest);
}
