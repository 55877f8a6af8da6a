import type { Request } from '../../protocol/request.ts';
import type { AllFields } from '../../wire/packer.ts';

/**
 * A request as it would be after crossing a mailbox: in the caller's realm, and sharing nothing with the original. The
 * commonest are spelt out, which is many times quicker than JSON.
 */
export function copyRequest(request: Request): Request {
  const { site, ticks } = request;
  switch (request.kind) {
    case 'next':
      if (request.ending || request.only) break;
      return { kind: 'next', immediates: request.immediates, site, ticks } satisfies Omit<
        AllFields<'next'>,
        'ending' | 'only'
      >;
    case 'setTimer': {
      const { id, delay, fake = false, repeats = false } = request;
      return { kind: 'setTimer', id, delay, repeats, fake, site, ticks } satisfies AllFields<'setTimer'>;
    }
    case 'seed':
      return { kind: 'seed', site, ticks } satisfies AllFields<'seed'>;
    case 'load': {
      const { buffer, offset, type, atomic } = request;
      return { kind: 'load', buffer, offset, type, atomic, site, ticks } satisfies AllFields<'load'>;
    }
    case 'store': {
      const { buffer, offset, type, atomic, value } = request;
      return { kind: 'store', buffer, offset, type, atomic, value, site, ticks } satisfies AllFields<'store'>;
    }
    case 'update': {
      const { buffer, offset, type, quiet, value, operator } = request;
      return {
        kind: 'update',
        buffer,
        offset,
        type,
        quiet,
        value,
        operator,
        site,
        ticks,
      } satisfies AllFields<'update'>;
    }
    case 'exit':
      if (request.failure === undefined && !request.unsettled && request.calls === undefined)
        return { kind: 'exit', code: request.code, site, ticks } satisfies Omit<
          AllFields<'exit'>,
          'failure' | 'unsettled' | 'calls'
        >;
  }
  return JSON.parse(JSON.stringify(request)) as Request;
}
