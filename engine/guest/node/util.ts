import { format } from 'node:util';
import { callable, named } from '../core/errors.ts';
import { perRun } from '../core/per-run.ts';
import { markSignal } from '../messaging/signals.ts';
import { type Fn, overlay, refused } from './overlay.ts';
import { virtualProcess } from './process/process.ts';

// The parts of `util` that look at the real process, or remember something.

const warnedCodes = perRun(() => new Set<string>());

function deprecate(given: unknown, message: string, code?: string): Fn {
  const fn = callable(given, 'fn');
  let warned = false;
  function deprecated(this: unknown, ...args: unknown[]): unknown {
    if (!warned && !virtualProcess().noDeprecation && (code === undefined || !warnedCodes().has(code))) {
      if (code !== undefined) warnedCodes().add(code);
      virtualProcess().emitWarning(message, 'DeprecationWarning', code);
    }
    warned = true;
    return new.target ? Reflect.construct(fn, args, new.target) : fn.apply(this, args);
  }
  if (fn.prototype) deprecated.prototype = fn.prototype;
  return Object.setPrototypeOf(deprecated, fn);
}

function isDebugged(section: string): boolean {
  const patterns = (virtualProcess().env.NODE_DEBUG ?? '').replace(/[|\\{}()[\]^$+?.]/g, '\\$&');
  return patterns !== '' && new RegExp(`^(${patterns.replaceAll('*', '.*').replaceAll(',', '|')})$`, 'i').test(section);
}

function debuglog(section: string, ready?: (log: Fn) => void): Fn {
  let enabled: boolean | undefined;
  let announce = ready;
  const isEnabled = (): boolean => (enabled ??= isDebugged(section));
  const log = (...args: unknown[]): void => {
    const process = virtualProcess();
    const first = announce;
    announce = undefined;
    first?.(log);
    if (isEnabled()) process.stderr.write(`${section.toUpperCase()} ${process.pid}: ${format(...args)}\n`);
  };
  return Object.defineProperty(log, 'enabled', { get: isEnabled, enumerable: true, configurable: true });
}

export const utilModule = overlay<Record<string, Fn>>('util', (util) => ({
  deprecate,
  debuglog,
  debug: debuglog,
  log: (...args: unknown[]) => {
    const [, month, day, , time] = new Date().toString().split(' ');
    virtualProcess().stdout.write(`${Number(day)} ${month} ${time} - ${format(...args)}\n`);
  },
  parseArgs: named('parseArgs', (config?: { args?: unknown }) =>
    util.parseArgs({ ...config, args: config?.args ?? virtualProcess().argv.slice(2) }),
  ),
  styleText: named('styleText', (style: unknown, text: unknown, options?: { validateStream?: boolean }) => {
    const styled = util.styleText(style, text, { validateStream: false });
    const forced = ['', '1', '2', '3', 'true'].includes(virtualProcess().env.FORCE_COLOR ?? '0');
    return forced || options?.validateStream === false ? styled : text;
  }),
  transferableAbortSignal: named('transferableAbortSignal', (signal: unknown) => {
    markSignal(util.transferableAbortSignal(signal) as object);
    return signal;
  }),
  transferableAbortController: named('transferableAbortController', () => {
    const controller = util.transferableAbortController() as AbortController;
    markSignal(controller.signal);
    return controller;
  }),
  setTraceSigInt: refused('util.setTraceSigInt'),
}));
