import { noteCaveat } from '../../../guest/core/caveats.ts';
import type { ChildLaunch, Launch, Stdio } from '../../../guest/core/launch.ts';
import { ask, current, host, refuse, stop } from '../../../guest/core/link.ts';
import { basename, resolve } from '../../../guest/core/paths.ts';
import { perRun } from '../../../guest/core/per-run.ts';
import { isWorker } from '../../../guest/core/started.ts';
import { programFs } from '../../../guest/loader/builtins.ts';
import { changed } from '../../../guest/loader/changes.ts';
import { nativeStringify } from '../../../guest/memory/native.ts';
import { cwd as ownFolder } from '../../../guest/node/process/process.ts';
import { HeddleError } from '../../../protocol/error.ts';
import { childProcessName, MAIN, pidOf, processOf, type ThreadName } from '../../../protocol/names.ts';
import { readNodeOptions } from '../../../protocol/node-options.ts';
import type { ResourceUse } from '../../../protocol/resource.ts';
import type { Bytes } from '../../../protocol/scalar.ts';
import { shorten } from '../../../protocol/wording.ts';
import { lendToChild, toFile } from '../../files/guest/descriptor.ts';
import { NET, type NetCall, peerOf } from '../../net/calls.ts';
import { orCode } from '../../net/guest/pipe.ts';
import { adoptWire, newId, type SharedWire } from '../../net/guest/wire.ts';
import { PROCESS, type ProcessCall } from '../calls.ts';
import { type Command, type Resolved, resolveCommand } from './command.ts';
import { type NodeInvocation, readNodeArguments } from './node-arguments.ts';
import { noteStart } from './reaping.ts';
import type { Redirection } from './shell.ts';
import { children, ownGroup } from './signals.ts';
import { joinProcesses, stdioOf } from './stdio.ts';

/** What the program asks one of a child's descriptors to be. */
export type StdioWish =
  | { readonly type: 'ignore' }
  | { readonly type: 'pipe'; readonly isChannel: boolean }
  | { readonly type: 'descriptor'; readonly fd: number }
  | { readonly type: 'wire'; readonly wire: SharedWire };

export interface SpawnOptions {
  readonly file: string;
  readonly args?: readonly string[] | undefined;
  readonly cwd?: string | undefined;
  readonly envPairs?: readonly string[] | undefined;
  readonly detached?: boolean | undefined;
  readonly uid?: number | undefined;
  readonly gid?: number | undefined;
}

export interface Spawned {
  /** The child's main thread, or else the code of an error. */
  readonly thread?: ThreadName;
  readonly error?: string;
  /** This side of each pipe, by descriptor. */
  readonly wires: readonly (SharedWire | undefined)[];
}

const LONGEST_TITLE = 60;
const STREAM_NAMES = ['stdin', 'stdout', 'stderr'];

const started = perRun(() => ({ count: 0 }));

/** As changes to the program's environment where it is mostly that, so that the trace holds no value that it need not. */
function environmentOf(env: Command['env']): Launch['env'] {
  const names = host.services.variableNames();
  const missing = names.filter((name) => !Object.hasOwn(env, name));
  if (2 * missing.length > names.length) return { inherit: false, variables: env };
  const differing = Object.entries(env).filter(([name, value]) => host.services.variable(name) !== value);
  return { inherit: true, variables: Object.fromEntries([...missing.map((name) => [name, null]), ...differing]) };
}

function commandOf({ file, args = [file], cwd, envPairs = [] }: SpawnOptions): Command | string {
  const pairs = envPairs.map((pair) => [pair.slice(0, pair.indexOf('=', 1)), pair.slice(pair.indexOf('=', 1) + 1)]);
  const folder = cwd ? orCode(() => ({ path: programFs().realpathSync.native(`${cwd}/.`) })) : { path: ownFolder() };
  return typeof folder === 'string' ? folder : { file, args, cwd: folder.path, env: Object.fromEntries(pairs) };
}

function nodeOptionsOf({ env }: Command): string[] {
  try {
    return readNodeOptions(env.NODE_OPTIONS);
  } catch (error) {
    if (error instanceof HeddleError) stop('unsupported', error.message);
    throw error;
  }
}

function inherited(fd: number): Stdio {
  const own = stdioOf(fd);
  if (own !== undefined) return own;
  const { path } = toFile(fd);
  if (path === '') refuse(`Giving a child the descriptor ${fd}`);
  noteCaveat(
    'lent-file',
    'a file that a child inherits keeps its name, and is written at its end or read from its start',
  );
  lendToChild(fd);
  return { type: 'file', path };
}

/** Returns what the shell would say if it could not open a file. */
function redirect(stdio: Stdio[], redirections: readonly Redirection[], cwd: string): string | undefined {
  for (const { fd, to } of redirections) {
    if (typeof to === 'number') {
      stdio[fd] = stdio[to];
      continue;
    }
    const path = resolve(cwd, to.path);
    const failure = orCode(() =>
      programFs().closeSync(programFs().openSync(path, { '<': 'r', '>': 'w', '>>': 'a' }[to.mode])),
    );
    if (typeof failure === 'string') return `sh: 1: cannot open ${to.path}: ${failure}\n`;
    stdio[fd] = { type: 'file', path };
  }
  return undefined;
}

/** The code that a child runs. One that is not Node has a few lines in its place, or its recorded run. */
function invocationOf({ target, command }: Resolved, complaint: string | undefined): NodeInvocation {
  if (target.type === 'node' && complaint === undefined) return readNodeArguments(target.args, command.cwd);
  const own = target.type === 'fixed' ? target : undefined;
  const fixed = complaint === undefined ? own : { stream: 'stderr', text: complaint, code: 2 };
  const source = fixed
    ? `process.${fixed.stream}.on('error', () => process.exit(141)).write(${nativeStringify(fixed.text)}); process.exitCode = ${fixed.code}`
    : '';
  return { entry: { source }, execArgv: [], argv: [] };
}

function titleOf({ args }: Command): string {
  const words = args.map((word) => (/^\S*[\\/]\S*$/.test(word) ? basename(word) : word));
  return shorten(words.join(' ').replace(/\s+/g, ' '), LONGEST_TITLE);
}

function pairsFor(wishes: readonly StdioWish[], name: string, thread: ThreadName | null): (NetCall | undefined)[] {
  return wishes.map((wish, fd) => {
    if (wish.type !== 'pipe') return undefined;
    const { isChannel } = wish;
    const via = isChannel ? `the channel of ${name}` : `the ${STREAM_NAMES[fd] ?? `descriptor ${fd}`} of ${name}`;
    return { op: 'pair', socket: newId(), via, thread, flows: [fd > 0 || isChannel, isChannel] };
  });
}

const wiresOf = (pairs: readonly (NetCall | undefined)[]): Spawned['wires'] =>
  pairs.map((pair) => (pair?.op === 'pair' ? adoptWire(pair, pair.flows[0]) : undefined));

/** As in libuv, the pipes of a process that could not be started are open, and at their end. */
function failed(error: string, options: SpawnOptions, wishes: readonly StdioWish[]): Spawned {
  const pairs = pairsFor(wishes, basename(options.file), null);
  for (const call of pairs) if (call !== undefined) ask({ kind: 'call', resource: NET, call });
  return { error, wires: wiresOf(pairs) };
}

function refuseInput({ file }: Command): never {
  const remedy = 'Give it the input option of a blocking call, mock it, or allow a shell that runs the whole line';
  return stop(
    'unsupported',
    `The program feeds the standard input of ${basename(file)}, which --allow-exec runs apart. ${remedy}`,
  );
}

/** Starts a child process, with its pipes, in one step. `input` is all that an executable which is not Node is given. */
export function spawn(options: SpawnOptions, wishes: readonly StdioWish[], input: Bytes = ''): Spawned {
  joinProcesses();
  if (isWorker() && processOf(current.thread) === MAIN)
    noteCaveat(
      'worker-process',
      'the children of a Worker do not race with the output or the signal listeners of main',
    );
  const isOwn = (id: number | undefined): boolean => id === undefined || id === null || id === process.getuid?.();
  const given = isOwn(options.uid) && isOwn(options.gid) ? commandOf(options) : 'EPERM';
  if (typeof given === 'string') return failed(given, options, wishes);
  const resolved = resolveCommand(given);
  const { target, command, redirections } = resolved;
  if (target.type === 'error') return failed(target.code, options, wishes);

  const thread = childProcessName(current.thread, started().count++);
  const pairs = pairsFor(wishes, thread, thread);
  const stdio = wishes.map((wish, fd): Stdio => {
    const pair = pairs[fd];
    if (pair?.op === 'pair')
      return { type: 'socket', socket: peerOf(pair.socket), via: pair.via, flows: pair.flows[1] };
    if (wish.type === 'wire') return { type: 'socket', ...wish.wire.lend(), flows: false };
    const copy = wish.type === 'descriptor' ? inherited(wish.fd) : undefined;
    return copy?.type === 'socket' ? { ...copy, flows: false } : (copy ?? { type: 'ignore' });
  });
  const shares = stdio.flatMap((each, fd): NetCall[] =>
    each.type === 'socket' && pairs[fd] === undefined
      ? [{ op: 'share', socket: each.socket, via: each.via, thread }]
      : [],
  );
  const complaint = redirect(stdio, redirections, command.cwd);
  const { entry, execArgv, argv } = invocationOf(resolved, complaint);
  const group = options.detached ? pidOf(thread) : ownGroup();
  const outside =
    target.type === 'outside' && complaint === undefined ? { ...command, env: undefined, input } : undefined;
  const isFed = wishes[0]?.type === 'wire' || stdio[0]?.type === 'file';
  if (outside !== undefined && isFed) refuseInput(command);
  const script = target.type === 'script' ? { shell: command.file, line: target.line } : undefined;
  const child: ChildLaunch = {
    ppid: pidOf(current.thread),
    group,
    argv,
    argv0: command.args[0],
    stdio,
    outside,
    script,
  };
  const launch: Launch = {
    ...{ entry, execArgv, argv: [], nodeOptions: target.type === 'node' ? nodeOptionsOf(command) : [] },
    ...{ env: environmentOf(command.env), cwd: command.cwd, process: child, changed: [...changed] },
    ...{ data: { data: '', ports: [] }, name: '', resourceLimits: {}, stdin: false },
  };
  const setup: ResourceUse[] = [
    { resource: PROCESS, call: { op: 'register', thread, group } as ProcessCall },
    ...[...pairs, ...shares].flatMap((call) => (call === undefined ? [] : [{ resource: NET, call }])),
  ];
  children().set(pidOf(thread), thread);
  noteStart(thread);
  ask({ kind: 'spawn', thread, launch: nativeStringify(launch), ports: [], title: titleOf(command), setup });
  const wires = wiresOf(pairs);
  if (outside !== undefined && input === '' && wires[0])
    wires[0].send = (data) => (data.length === 0 ? 0 : refuseInput(command));
  return { thread, wires };
}
