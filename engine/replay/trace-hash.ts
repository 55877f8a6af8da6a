import { createHash } from 'node:crypto';
import type { Message, Request } from '../protocol/request.ts';
import type { SiteTable } from '../protocol/source.ts';
import type { Step } from '../protocol/trace.ts';

// A stored package is checked against this hash, so what goes into it is part of the package format. It leaves out
// what another version of Node or of Heddle may word or count differently: errors, stderr, site ids and ticks.

function contentOf({ data }: Message): string {
  return data.includes('    at ') ? '' : data;
}

function detailOf(request: Request): unknown {
  switch (request.kind) {
    case 'post':
      return request.port.endsWith(':parentControl') ? request.port : request.port + contentOf(request.message);
    case 'storeBytes':
      return request.bytes;
    case 'share':
      return request.runs;
    case 'spawn':
    case 'terminate':
      return request.thread;
    case 'exit':
      return request.code;
    case 'setTimer':
      return request.delay;
    case 'output':
      return request.stream === 'stdout' ? request.text : '';
    case 'file':
    case 'submit':
      return request.call?.op;
    default:
      return '';
  }
}

/** What has to be the same for two steps to be the same. */
export function stepSignature(step: Step, sites: SiteTable): string {
  const { request, access } = step;
  if (request === undefined) return `${step.actor} ${step.time}\n`;
  const site = sites.site(request.site);
  const touched = access === undefined ? '' : `${access.buffer}+${access.offset}=${access.after}`;
  // An event is told by its actor, and a message by its post.
  const answer = request.kind === 'next' || request.kind === 'receive' ? step.cause : step.answer;
  return `${step.actor} ${step.type} ${request.kind} ${site?.line} ${touched} ${detailOf(request)} ${answer}\n`;
}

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
