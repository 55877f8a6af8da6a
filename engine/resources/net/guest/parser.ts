import { bindContext, requests } from '../../../guest/core/context.ts';
import { glance } from '../../../guest/node/time/clock.ts';
import { Timeout } from '../../../guest/node/time/timers.ts';
import { requestName } from '../../gist/text.ts';
import { type Exports, internals, type NativeParser } from './internals.ts';
import type { Consumer, StreamHandle } from './stream-handle.ts';

// Node's own HTTP parser does the parsing. What is added here are its two ties to the outside: it reads from a
// handle, and it knows how long each request has been coming in.

interface Server {
  readonly headersTimeout: number;
  readonly requestTimeout: number;
}

/** What is known of a server's connection. */
interface Progress {
  /** Orders the connections by when their latest message began. */
  readonly serial: number;
  readonly startedAt: number;
  hasHeaders: boolean;
  hasExpired: boolean;
}

/** Under timeouts at least this long, the start of a request is known only to the second. */
const LONG_TIMEOUT_MS = 10_000;

const progress = new WeakMap<NativeParser, Progress>();
const progressOf = (parser: NativeParser): Progress => progress.get(parser) as Progress;
const inOrder = (parsers: NativeParser[]): NativeParser[] =>
  parsers.sort((a, b) => progressOf(a).serial - progressOf(b).serial);

let serial = 0;
const open = new Set<NativeParser>();

/** Native parsers are never collected, so those that a run has left are closed before the next. */
export function closeParsers(): void {
  for (const parser of open) parser.close();
}

/** The interval at which a server looks for expired requests. */
class Patrol {
  static current: Patrol | undefined;
  readonly timer: Timeout;
  readonly #period: number;
  #restingSince: number | undefined;

  constructor(check: () => void, period: number) {
    const look = (): void => {
      Patrol.current = this;
      this.timer._repeat = period;
      check();
    };
    this.#period = period;
    this.timer = new Timeout(look, period, [], true);
  }

  /** While no request is coming in, so that a program which has nothing else to do comes to a standstill. */
  rest(): void {
    this.timer._repeat = null;
    this.#restingSince = glance(1);
  }

  /** It goes on in step with its earlier looks. */
  wake(): void {
    if (this.#restingSince === undefined) return;
    this.timer._idleTimeout = Math.ceil(this.#period - ((glance(1) - this.#restingSince) % this.#period));
    this.#restingSince = undefined;
    this.timer.refresh();
  }
}

export const setCheckInterval = (check: () => void, delay: number): Timeout =>
  new Patrol(check, Math.max(1, delay)).timer;

function startTime(server: Server | undefined): number {
  const timeouts = [server?.headersTimeout, server?.requestTimeout];
  const grain = timeouts.some((timeout) => timeout && timeout < LONG_TIMEOUT_MS) ? 1 : 1000;
  return glance(grain) + grain - 1;
}

export function parserBinding(): Exports {
  const native = internals();
  const { kOnMessageBegin, kOnHeadersComplete, kOnBody, kOnMessageComplete, kOnExecute } = native.HTTPParser;

  class ConnectionsList extends native.ConnectionsList {
    #patrol: Patrol | undefined;

    override all(): NativeParser[] {
      return inOrder(super.all());
    }

    override idle(): NativeParser[] {
      return inOrder(super.idle());
    }

    override active(): NativeParser[] {
      return inOrder(super.active()).filter((parser) => !progressOf(parser).hasExpired);
    }

    begin(parser: NativeParser, server: Server | undefined): void {
      progress.set(parser, { serial: ++serial, startedAt: startTime(server), hasHeaders: false, hasExpired: false });
      this.#patrol?.wake();
    }

    expired(...timeouts: [headers: number, request: number]): NativeParser[] {
      const [headersTimeout, requestTimeout] = timeouts[1] > 0 ? timeouts.sort((a, b) => a - b) : timeouts;
      const active = this.active();
      this.#patrol = Patrol.current;
      if (active.length === 0) this.#patrol?.rest();
      return active.filter((parser) => {
        const state = progressOf(parser);
        const isOver = (timeout: number): boolean => timeout > 0 && glance(1) - state.startedAt > timeout;
        state.hasExpired = isOver(requestTimeout) || (!state.hasHeaders && isOver(headersTimeout));
        return state.hasExpired;
      });
    }
  }

  class HTTPParser extends native.HTTPParser implements Consumer {
    #source: StreamHandle | undefined;
    #current: Buffer | undefined;
    #isHooked = false;
    #isUpgrade = false;
    /** Goes back to the async task of the request that is coming in. */
    #resume: (() => void) | undefined;
    /** Has the async context in which the parser was given its handle. */
    #afterExecute: ((result: unknown) => void) | undefined;

    constructor() {
      super();
      open.add(this);
    }

    override initialize(...args: Parameters<NativeParser['initialize']>): void {
      if (!this.#isHooked) this.#hook();
      super.initialize(...args);
      this.#resume = undefined;
      const [, resource, , , list] = args;
      if (!(list instanceof ConnectionsList)) return;
      const begin = (): void => list.begin(this, (resource as { socket?: { server?: Server } }).socket?.server);
      this[kOnMessageBegin] = begin;
      begin();
    }

    /** Node sets these once for a parser. Whoever uses one directly sets them later, and needs no hooks. */
    #hook(): void {
      this.#isHooked = true;
      const [onHeaders, onBody, onComplete] = [this[kOnHeadersComplete], this[kOnBody], this[kOnMessageComplete]];
      if (!onHeaders || !onBody) return;
      this[kOnHeadersComplete] = (...args) => {
        const state = progress.get(this);
        if (state !== undefined) state.hasHeaders = true;
        if (state !== undefined && requests.begin !== undefined) this.#beginTask(args);
        return onHeaders.apply(this, args);
      };
      this[kOnMessageComplete] = (...args) => {
        this.#resume?.();
        if (!this.#isUpgrade) this.#resume = undefined;
        return onComplete?.apply(this, args);
      };
      this[kOnBody] = (...args) => {
        this.#resume?.();
        onBody.apply(this, args);
        if (this.#current !== undefined) this.#source?.endCallback();
      };
    }

    #beginTask([, , , method, url, , , isUpgrade]: unknown[]): void {
      const verb = (native.allMethods ?? native.methods)[method as number];
      this.#isUpgrade = isUpgrade === true;
      this.#resume = requests.begin?.(requestName(verb, String(url ?? Reflect.get(this, '_url'))), this.#isUpgrade);
    }

    consume(handle: StreamHandle): void {
      this.#source = handle;
      handle.consumer = this;
      this.#afterExecute = bindContext('HTTPINCOMINGMESSAGE', (result: unknown) => {
        if (this.#isUpgrade) this.#resume?.();
        return this[kOnExecute]?.(result);
      });
    }

    unconsume(): void {
      if (this.#source?.consumer === this) this.#source.consumer = undefined;
      this.#source = undefined;
    }

    takeData(data: Buffer): void {
      this.#current = data;
      try {
        this.#afterExecute?.(this.execute(data));
      } finally {
        this.#current = undefined;
      }
    }

    override getCurrentBuffer(): Buffer {
      return this.#current ?? super.getCurrentBuffer();
    }

    override close(): void {
      if (open.delete(this)) super.close();
    }
  }

  return { HTTPParser, ConnectionsList };
}
