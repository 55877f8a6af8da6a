import { HeddleError } from './error.ts';

// Node's own options, as far as they matter to a program. A list of them is flat, as `process.execArgv` is.

const words = (text: string): ReadonlySet<string> => new Set(text.trim().split(/\s+/));

const PRELOADS = words('-r --require --import --loader --experimental-loader');

/** The guest acts on these. Each has a value. */
const HONOURED = new Set([...PRELOADS, '-C', '--conditions', '--unhandled-rejections']);

/** Jest needs this, so it reaches `check()` from many a test run. The guest refuses what it adds, if that is used. */
export const VM_MODULES = '--experimental-vm-modules';

/** Each adds a global, on the versions of Node that do not have it anyway. */
export const GLOBAL_FLAGS = { EventSource: '--experimental-eventsource', WebSocket: '--experimental-websocket' };

/** These tune V8, change only diagnostics, set up what is not modelled anyway, or turn on what is always on. */
const HARMLESS = words(`--enable-source-maps --no-enable-source-maps --warnings --no-warnings --deprecation
  --no-deprecation --pending-deprecation --trace-deprecation --trace-warnings --trace-uncaught --trace-exit
  --trace-sigint --trace-sync-io --trace-tls --no-extra-info-on-fatal-exception --huge-max-old-generation-size
  --inspect --inspect-brk --inspect-wait --cpu-prof --heap-prof --perf-prof --perf-basic-prof
  --perf-basic-prof-only-functions --interpreted-frames-native-stack --report-compact --report-on-fatalerror
  --report-on-signal --report-uncaught-exception --report-exclude-network --use-bundled-ca --use-openssl-ca
  --use-system-ca --no-network-family-autoselection --no-node-snapshot --no-force-async-hooks-checks
  --experimental-modules --experimental-worker --experimental-json-modules --experimental-top-level-await
  --experimental-abortcontroller --experimental-fetch --experimental-global-webcrypto --experimental-require-module
  --experimental-detect-module --experimental-strip-types --experimental-transform-types`);

const HARMLESS_WITH_VALUE = words(`--max-old-space-size --max-old-space-size-percentage --max-semi-space-size
  --stack-trace-limit --v8-pool-size --use-largepages --disable-warning --redirect-warnings --diagnostic-dir
  --inspect-port --inspect-publish-uid --heapsnapshot-signal --heapsnapshot-near-heap-limit --cpu-prof-dir
  --heap-prof-dir --report-dir --report-directory --report-filename --report-signal --dns-result-order
  --network-family-autoselection-attempt-timeout --experimental-specifier-resolution`);

export const REJECTION_MODES = ['throw', 'strict', 'warn', 'warn-with-error-code', 'none'] as const;

/** As Node does it: at spaces outside double quotes, in which a backslash escapes. */
function split(text: string): string[] {
  const parts = text.match(/(?:"(?:\\.|[^"\\])*"?|[^ "])+/gs) ?? [];
  return parts.map((part) => part.replace(/"((?:\\.|[^"\\])*)"?/gs, (_, inner) => inner.replace(/\\(.)/gs, '$1')));
}

/** The options in a value of NODE_OPTIONS that the guest acts on. Throws for one that would be lost. */
export function readNodeOptions(text: string | undefined): string[] {
  const parts = split(text ?? '');
  const honoured: string[] = [];
  for (let at = 0; at < parts.length; at++) {
    const [, spelt, attached] = /^([^=]*)(?:=(.*))?$/s.exec(parts[at]) as (string | undefined)[];
    const name = (spelt as string).replaceAll('_', '-');
    if (HONOURED.has(name) || HARMLESS_WITH_VALUE.has(name)) {
      const value = attached ?? parts[++at];
      if (!value) throw new HeddleError('usage', `${name} in NODE_OPTIONS needs a value`);
      if (name === '--unhandled-rejections' && !REJECTION_MODES.some((mode) => mode === value))
        throw new HeddleError('usage', `${name} in NODE_OPTIONS must be one of ${REJECTION_MODES.join(', ')}`);
      if (HONOURED.has(name)) honoured.push(name, value);
    } else if (name === VM_MODULES || Object.values(GLOBAL_FLAGS).includes(name)) {
      honoured.push(name);
    } else if (!HARMLESS.has(name)) {
      const advice = 'Take it out if the program does not need it';
      throw new HeddleError('unsupported', `${name} in NODE_OPTIONS is not modelled. ${advice}`);
    }
  }
  return honoured;
}

/** Only a command line can have these. */
const COMMAND_LINE_WITH_VALUE = words('--input-type');

/** How an option on a child's command line is written, or undefined if it would be lost. */
export function childOption(option: string): 'whole' | 'takes a value' | undefined {
  const name = option.split('=')[0].replaceAll('_', '-');
  if ([HONOURED, HARMLESS_WITH_VALUE, COMMAND_LINE_WITH_VALUE].some((names) => names.has(name)))
    return option.includes('=') ? 'whole' : 'takes a value';
  return HARMLESS.has(name) || name === VM_MODULES ? 'whole' : undefined;
}

/** The values of an option, as `--name value` or `--name=value`. */
export function optionValues(options: readonly string[], names: readonly string[]): string[] {
  return options.flatMap((argument, index) => {
    if (names.includes(argument)) return options.slice(index + 1, index + 2);
    const name = names.find((candidate) => argument.startsWith(`${candidate}=`));
    return name ? [argument.slice(name.length + 1)] : [];
  });
}

type Environment = Record<string, string | undefined>;

/** The environment for a process of Heddle's own, which must not run the program's preloads itself. */
export function withPreloadsHeld(environment: Environment): Environment {
  const { NODE_OPTIONS, ...others } = environment;
  const preloads = split(NODE_OPTIONS ?? '').some((part) => PRELOADS.has(part.split('=')[0]));
  return preloads ? { ...others, HEDDLE_NODE_OPTIONS: NODE_OPTIONS } : environment;
}

/** Undoes `withPreloadsHeld`, once that process has started. */
export function releasePreloads(environment: Environment): void {
  if (environment.HEDDLE_NODE_OPTIONS === undefined) return;
  environment.NODE_OPTIONS = environment.HEDDLE_NODE_OPTIONS;
  delete environment.HEDDLE_NODE_OPTIONS;
}
