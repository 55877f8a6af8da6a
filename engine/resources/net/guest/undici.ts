import { host, onReset } from '../../../guest/core/link.ts';
import { nativeWebAssembly } from '../../../guest/node/web.ts';
import { IDLE_PERFORMANCE } from './surroundings.ts';

// `fetch` and its kin are Node's bundled copy of undici. It is too large to evaluate for each run, so it is kept, and
// the few variables that hold its state are given their first values again.

export const UNDICI = 'internal/deps/undici/undici';

const STATE = `llhttpInstance llhttpPromise currentParser currentBufferRef currentBufferSize currentBufferPtr fastNow
  fastNowTimeout fastTimers bufIdx fallbackDispatcher currentBuffer experimentalWarned
  experimentalWarningEmitted patchMethodWarning warningEmitted`.split(/\s+/);

const DECLARATION = new RegExp(`^ +var (${STATE.join('|')})(?: = ([^;\\n]+))?;$`, 'gm');
const FIRST_DISPATCHER =
  /if \(getGlobalDispatcher\d*\(\) === void 0\) \{\s+setGlobalDispatcher\d*\(new \w+\(\)\);\s+\}/;

/** The source with calls of `eachRun` added, on the same lines. */
export function resettableUndici(source: string): string {
  if (!FIRST_DISPATCHER.test(source)) throw new Error('its fetch makes its dispatcher in an unknown way');
  return source
    .replace(DECLARATION, (line, name, value) => `${line} eachRun(() => { ${name} = ${value}; });`)
    .replace(FIRST_DISPATCHER, (statement) => `${statement} eachRun(() => { ${statement.replaceAll('\n', ' ')} });`);
}

let hasRun = false;

export function noteUndiciRun(): void {
  hasRun = true;
}

// The dispatcher is on the global object, where any other copy of undici would find it.
onReset(() => {
  if (!hasRun) return;
  hasRun = false;
  for (const key of Object.getOwnPropertySymbols(globalThis)) {
    if (key.description?.startsWith('undici.')) Reflect.deleteProperty(globalThis, key);
  }
});

/**
 * The parser is compiled once, and at once. Each run has its own instance, since a run that is given up in a callback
 * leaves the old one's stack and heap as they were.
 */
function webAssembly(): object {
  const { Module, Instance } = nativeWebAssembly;
  let compiled: object | undefined;
  function compile(bytes: unknown): object {
    compiled ??= new Module(bytes);
    return compiled;
  }
  return {
    Module: compile,
    Instance,
    compile,
    instantiate: (module: unknown, imports: unknown) => new Instance(module, imports),
  };
}

/** The globals that undici gets in place of the program's. */
export function undiciGlobals(): Record<string, unknown> {
  return {
    WebAssembly: webAssembly(),
    performance: IDLE_PERFORMANCE,
    Date: class extends Date {
      static override now(): number {
        return host.program.epoch;
      }
    },
    // A host never runs finalisers, so a real registry would hold on to every request.
    FinalizationRegistry: class {
      register(): void {}
      unregister(): void {}
    },
  };
}
