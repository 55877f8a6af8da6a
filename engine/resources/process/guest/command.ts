import type { ChildLaunch } from '../../../guest/core/launch.ts';
import { host, stop } from '../../../guest/core/link.ts';
import { basename, resolve } from '../../../guest/core/paths.ts';
import { launched } from '../../../guest/core/started.ts';
import { programFs } from '../../../guest/loader/builtins.ts';
import { virtualProcess } from '../../../guest/node/process/process.ts';
import { orCode } from '../../net/guest/pipe.ts';
import { isBuiltIn, parseList, parseSimpleLine, type Redirection } from './shell.ts';

// Works out what a command would run.

export interface Command {
  readonly file: string;
  /** The first is the name by which it is called. */
  readonly args: readonly string[];
  readonly cwd: string;
  readonly env: Readonly<Record<string, string>>;
}

export type Target =
  /** `args` follow Node's name. */
  | { readonly type: 'node'; readonly args: readonly string[] }
  /** An executable that `--allow-exec` names. */
  | { readonly type: 'outside' }
  /** A shell that runs a built-in, or says that it cannot run a command. */
  | { readonly type: 'fixed'; readonly stream: 'stdout' | 'stderr'; readonly text: string; readonly code: number }
  /** A shell with several commands to run. */
  | { readonly type: 'script'; readonly line: string }
  /** The process cannot be started. */
  | { readonly type: 'error'; readonly code: string };

export interface Resolved {
  readonly target: Target;
  readonly command: Command;
  readonly redirections: readonly Redirection[];
}

const DEFAULT_PATH = '/usr/local/bin:/usr/bin:/bin';

/** A larger file is not read to see whether it is a script. */
const LARGEST_SCRIPT = 256 * 2 ** 10;

const NODE = /^node(js)?(\.exe)?$/i;
const SHELL = /^(sh|bash|dash|zsh|ash|cmd(\.exe)?)$/i;
const NODE_SCRIPT = /^#!\s*(?:\S*\/env\s+(?:-S\s+)?|\S*\/)node(?:js)?((?:[ \t].*)?)$/m;

const hasFolder = (file: string): boolean => /[\\/]/.test(file);

export const isAllowed = (file: string): boolean =>
  (host.program.allowExec ?? []).some((name) => name === file || name === basename(file));

/** Only the disk is searched, which makes no steps. */
function onPath({ file, cwd, env }: Command): string | undefined {
  const isWindows = host.program.platform === 'win32';
  const folders = (env.PATH ?? env.Path ?? DEFAULT_PATH).split(isWindows ? ';' : ':');
  const names = isWindows ? [`${file}.exe`, `${file}.cmd`, file] : [file];
  const paths = folders.flatMap((folder) => names.map((name) => resolve(cwd, folder, name)));
  return paths.find((path) => (host.services.entry(path)?.type ?? 'directory') !== 'directory');
}

function refuseExecutable(name: string, what: string): never {
  const remedy = `Mock it, or let it run once for real with --allow-exec ${name}`;
  return stop('unsupported', `The program runs ${what}, which is not Node. ${remedy}`);
}

/** The shell that this process plays, if it has a pipeline. Another executable can be in one only under a real shell. */
function pipingShell(): ChildLaunch['script'] {
  const script = launched()?.process?.script;
  return script && parseList(script.line)?.some(({ commands }) => commands.length > 1) ? script : undefined;
}

function refuseLine(shell: string, line: string): never {
  return refuseExecutable(basename(shell), `the line \`${line}\` in ${basename(shell)}`);
}

function targetOf(command: Command): Target {
  const { file, args, cwd } = command;
  const isNode = file === virtualProcess().execPath || (!hasFolder(file) && NODE.test(file));
  if (isNode) return { type: 'node', args: args.slice(1) };
  const piping = pipingShell();
  if (isAllowed(file) && piping === undefined) return { type: 'outside' };
  const path = hasFolder(file) ? resolve(cwd, file) : onPath(command);
  const stats = path === undefined ? 'ENOENT' : orCode(() => programFs().statSync(path));
  if (typeof stats === 'string') return { type: 'error', code: stats };
  if (!stats.isFile() || ((stats.mode & 0o111) === 0 && host.program.platform !== 'win32'))
    return { type: 'error', code: 'EACCES' };
  if (NODE.test(basename(programFs().realpathSync(path as string))) && stats.size > LARGEST_SCRIPT)
    return { type: 'node', args: args.slice(1) };
  const text = stats.size > LARGEST_SCRIPT ? '' : programFs().readFileSync(path as string, 'latin1');
  const options = NODE_SCRIPT.exec(text.split('\n', 1)[0].trimEnd())?.[1];
  if (options === undefined && piping !== undefined) refuseLine(piping.shell, piping.line);
  if (options === undefined) refuseExecutable(basename(file), basename(file));
  return { type: 'node', args: [...options.split(/\s+/).filter(Boolean), path as string, ...args.slice(1)] };
}

/** The line that a shell is given to run, if the command is that. */
function shellLine({ file, args }: Command): string | undefined {
  if (!SHELL.test(basename(file))) return undefined;
  if (args.length === 3 && args[1] === '-c') return args[2];
  const isCmd = args.length === 5 && args.slice(1, 4).join(' ') === '/d /s /c';
  return isCmd ? args[4].slice(1, -1).replaceAll('\\', '\\\\') : undefined;
}

function builtIn([name, ...args]: readonly string[], cwd: string): Target {
  const text = name === 'echo' ? `${args.join(' ')}\n` : name === 'pwd' ? `${cwd}\n` : '';
  const code = name === 'exit' ? Number(args[0] ?? 0) : Number(name === 'false');
  return { type: 'fixed', stream: 'stdout', text, code };
}

/** Whether every command of a list can be run with no real shell. `exec` would end the list. */
function isPlainList(line: string, { file, env }: Command): boolean {
  const commands = parseList(line)?.flatMap((pipeline) => pipeline.commands);
  const isPlain = (each: string): boolean =>
    !/(^|\s)exec\s/.test(each.replace(/'[^']*'|"[^"]*"/g, '')) &&
    parseSimpleLine(each, (name) => env[name]) !== undefined;
  return !/^cmd/i.test(basename(file)) && commands?.every(isPlain) === true;
}

export function resolveCommand(command: Command): Resolved {
  const line = shellLine(command);
  if (line === undefined) return { target: targetOf(command), command, redirections: [] };
  const shell = basename(command.file);
  const simple = parseSimpleLine(line, (name) => command.env[name]);
  const hasBuiltIn = simple !== undefined && isBuiltIn(simple.words[0]);
  if (simple === undefined || (hasBuiltIn && (simple.words[0] === 'cd' || /^cmd/i.test(shell)))) {
    if (isAllowed(command.file)) return { target: { type: 'outside' }, command, redirections: [] };
    if (!isPlainList(line, command)) refuseLine(shell, line);
    return { target: { type: 'script', line }, command, redirections: [] };
  }
  const { assignments, words, redirections } = simple;
  const inner = { file: words[0], args: words, cwd: command.cwd, env: { ...command.env, ...assignments } };
  const target = hasBuiltIn ? builtIn(words, command.cwd) : targetOf(inner);
  if (target.type !== 'error') return { target, command: inner, redirections };
  const [why, code] = target.code === 'EACCES' ? ['Permission denied', 126] : ['not found', 127];
  const text = `${command.file}: 1: ${inner.file}: ${why}\n`;
  return { target: { type: 'fixed', stream: 'stderr', text, code }, command: inner, redirections };
}
