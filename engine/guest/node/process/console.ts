import { Console } from 'node:console';
import { format } from 'node:util';
import { perRun } from '../../core/per-run.ts';
import { noteAssertion } from '../../loader/index.ts';
import { refresh } from '../../memory/index.ts';
import { refreshFormatted } from '../../memory/readers.ts';
import { fineElapsed } from '../time/clock.ts';
import { virtualProcess } from './process.ts';
import { type OutputStream, print } from './stdio.ts';

type Method = (...args: unknown[]) => void;

function sink(stream: OutputStream): NodeJS.WritableStream {
  return { write: (text: string) => print(stream, text) } as unknown as NodeJS.WritableStream;
}

function createConsole(): Record<string, Method> {
  const options = { stdout: sink('stdout'), stderr: sink('stderr'), ignoreErrors: false, colorMode: false };
  return new Console(options) as unknown as Record<string, Method>;
}

/** Counts and indentation need a console of the run's own. That is slow to make, so plain logging does without. */
const stateful = perRun(createConsole);
const STATEFUL = ['count', 'countReset', 'group', 'groupCollapsed', 'groupEnd'];
const PLAIN = ['log', 'info', 'debug', 'warn', 'error', 'dir', 'dirxml', 'table', 'trace', 'assert', 'clear'];

let stateless: Record<string, Method> | undefined;

function target(): Record<string, Method> {
  if (stateful.made()) return stateful();
  stateless ??= createConsole();
  return stateless;
}

const stopwatches = perRun(() => new Map<string, number>());

function lap(method: string, label: string, data: unknown[]): void {
  const began = stopwatches().get(label);
  if (began === undefined) {
    virtualProcess().emitWarning(`No such label '${label}' for console.${method}()`);
    return;
  }
  const took = fineElapsed() - began;
  const shown = took >= 1000 ? `${(took / 1000).toFixed(3)}s` : `${Number(took.toFixed(3))}ms`;
  target().log(format('%s: %s', label, shown), ...data);
}

export function installConsole(): void {
  const methods: Record<string, Method> = {
    time: (label = 'default') => void stopwatches().set(`${label}`, fineElapsed()),
    timeLog: (label = 'default', ...data) => lap('timeLog', `${label}`, data),
    timeEnd(label = 'default') {
      lap('timeEnd', `${label}`, []);
      stopwatches().delete(`${label}`);
    },
  };
  for (const name of STATEFUL) methods[name] = (...args) => stateful()[name](...args);
  for (const name of PLAIN) {
    methods[name] = (...args) => {
      if (name === 'dir' || name === 'table') refresh(args[0]);
      refreshFormatted(args);
      if (name === 'assert') noteAssertion(Boolean(args[0]));
      target()[name](...args);
    };
  }
  for (const [name, method] of Object.entries(methods)) Object.defineProperty(method, 'name', { value: name });
  Object.assign(console, methods);
  for (const stream of ['stdout', 'stderr'] as const) {
    Object.defineProperty(console, `_${stream}`, { get: () => virtualProcess()[stream], configurable: true });
  }
}
