import { PREFIX, SCRIPT_SCHEME } from '../../protocol/module.ts';
import type { Location } from '../../protocol/source.ts';
import { onReset } from '../core/link.ts';
import { fileURLToPath, isAbsolute } from '../core/paths.ts';
import { type Unit, unitNamed } from './units.ts';

// Stack traces show the program's frames where the user wrote them, and none of the host's.

type CallSite = NodeJS.CallSite;
type Prepare = (error: Error, sites: CallSite[]) => unknown;

const nodeDefault = Error.prepareStackTrace as Prepare | undefined;
/** Node's modules through which the host runs the program. */
const HOST_MACHINERY = /^node:(vm|internal\/vm|internal\/process\/task_queues)$/;
const errorText = Error.prototype.toString;
const ADDED_NAME = new RegExp(`${PREFIX.replace('$', '\\$')}(default|\\w+\\.?)`, 'g');
const SCRIPT_POSITION = new RegExp(`${SCRIPT_SCHEME}\\d+:\\d+:\\d+`);

/** A name that V8 inferred, without the temporaries in it. */
export function withoutAdded(name: string): string {
  return name.replace(ADDED_NAME, (_, added) => (added === 'default' ? added : ''));
}

let hostFile: string | null | undefined;

const FORWARDED = `getThis getTypeName getFunction getMethodName getEvalOrigin isToplevel isEval isNative isConstructor
  isAsync isPromiseAll getPromiseIndex getScriptHash getPosition`.split(/\s+/);

/** A frame of the program, as V8 would have shown it without instrumentation. */
function original(site: CallSite, unit: Unit): CallSite {
  const { line, column } = unit.origin(site.getLineNumber() ?? 1, site.getColumnNumber() ?? 1);
  const enclosing = (): Location =>
    unit.origin(site.getEnclosingLineNumber() ?? 1, site.getEnclosingColumnNumber() ?? 1);
  const methods: Record<string, () => unknown> = {
    getFileName: () => unit.label,
    getScriptNameOrSourceURL: () => unit.label,
    getLineNumber: () => line,
    getColumnNumber: () => column,
    getEnclosingLineNumber: () => enclosing().line,
    getEnclosingColumnNumber: () => enclosing().column,
    getFunctionName: () => withoutAdded(site.getFunctionName() ?? '') || null,
    toString: () =>
      withoutAdded(String(site))
        .replace(/^ \((.*)\)$/, '$1')
        .replace(SCRIPT_POSITION, () => `${unit.label}:${line}:${column}`),
  };
  for (const name of FORWARDED) methods[name] = () => (site as unknown as typeof methods)[name]();
  return Object.create(methods);
}

/** Is shown the frames of every stack trace that is put into words. */
export const stackWatch: { see(sites: readonly CallSite[]): void } = { see: () => {} };

function programFrames(sites: CallSite[]): CallSite[] {
  stackWatch.see(sites);
  const isHost = (site: CallSite | undefined): boolean => site?.getFileName() === hostFile;
  const outermost = sites.findLastIndex(isHost);
  const lastOfProgram = sites.findLastIndex((site) => unitNamed(site.getScriptNameOrSourceURL()));
  return sites.flatMap((site, index) => {
    const unit = unitNamed(site.getScriptNameOrSourceURL());
    if (unit) return [original(site, unit)];
    const file = site.getFileName();
    const startsHost = outermost > lastOfProgram && index > outermost && !site.isAsync();
    const servesHost = file ? HOST_MACHINERY.test(file) : isHost(sites[index + 1]);
    return isHost(site) || startsHost || servesHost ? [] : [site];
  });
}

const formatDefault: Prepare = nodeDefault ?? ((error, sites) => [errorText.call(error), ...sites].join('\n    at '));

const wrappers = new WeakMap<Prepare, Prepare>();
const wrapped = new WeakMap<object, Prepare>();

/** Frames that were mapped already pass through unchanged, so one handler may call another. */
function mapping(prepare: Prepare): Prepare {
  let wrapper = wrappers.get(prepare);
  if (!wrapper) {
    wrapper = (error, sites) => prepare(error, programFrames(sites));
    wrappers.set(prepare, wrapper);
    wrapped.set(wrapper, prepare);
  }
  return wrapper;
}

let handler = formatDefault;

onReset(() => {
  handler = formatDefault;
});

export function installStackTraces(): void {
  Error.prepareStackTrace = (_, sites) => sites[0].getFileName();
  hostFile = new Error().stack;
  Object.defineProperty(Error, 'prepareStackTrace', {
    configurable: true,
    enumerable: false,
    get: () => mapping(handler),
    set(value: unknown) {
      handler = typeof value === 'function' ? (wrapped.get(value) ?? (value as Prepare)) : formatDefault;
    },
  });
}

function stackText(error: unknown): string {
  const stack = typeof error === 'object' && error !== null ? (error as Error).stack : undefined;
  return typeof stack === 'string' ? stack : '';
}

function frameLocation(frame: string): Location[] {
  const [, place, line, column] = /^\s+at (.+):(\d+):(\d+)\)?$/.exec(frame) ?? [];
  if (place === undefined) return [];
  // Both a function's name and a path may hold parentheses, so the path is known by how it starts.
  const [, name = ''] = /(?:^|^async | \()((?:file:\/\/|\/|[A-Za-z]:\\|\\\\).*)$/.exec(place) ?? [];
  const file = name.startsWith('file://') ? fileURLToPath(name) : name;
  return isAbsolute(file) ? [{ file, line: Number(line), column: Number(column) }] : [];
}

/** The place of a syntax error in a file, from the head of its stack. */
export function syntaxLocationOf(error: unknown): Location | undefined {
  const [, file, line, indent] = /^(.+):(\d+)\n.*\n( *)\^\n\nSyntaxError/.exec(stackText(error)) ?? [];
  return file === undefined ? undefined : { file, line: Number(line), column: indent.length + 1 };
}

export function inDependency(file: string): boolean {
  return /[\\/]node_modules[\\/]/.test(file);
}

/** Where an error was made: the top frame in the program's own code, or else in a dependency. */
export function locationOf(error: unknown): Location | undefined {
  const frames = stackText(error).split('\n').flatMap(frameLocation);
  return syntaxLocationOf(error) ?? frames.find(({ file }) => !inDependency(file)) ?? frames[0];
}
