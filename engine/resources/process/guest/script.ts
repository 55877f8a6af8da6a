import { takeOnly } from '../../../guest/core/loop.ts';
import { cwd, virtualProcess } from '../../../guest/node/process/process.ts';
import type { ThreadName } from '../../../protocol/names.ts';
import { orCode } from '../../net/guest/pipe.ts';
import type { SharedWire } from '../../net/guest/wire.ts';
import { numberOf, PROCESS } from '../calls.ts';
import { exitHandlers } from './handle.ts';
import { type Pipeline, parseList, parseSimpleLine } from './shell.ts';
import { type StdioWish, spawn } from './spawn.ts';

// A child that plays a shell with a list of commands. Each of those is a child of its own, as under a real shell.

const inherited = (fd: number): StdioWish => ({ type: 'descriptor', fd });

/** Starts the commands from the last, since each writes to the standard input of the next. Returns the last one's code. */
function runPipeline(shell: string, commands: readonly string[]): number {
  const envPairs = Object.entries(virtualProcess().env).map(([name, value]) => `${name}=${value}`);
  const codes = new Map<ThreadName, number>();
  const threads: ThreadName[] = [];
  let next: SharedWire | undefined;
  for (let at = commands.length - 1; at >= 0; at--) {
    const stdin: StdioWish = at === 0 ? inherited(0) : { type: 'pipe', isChannel: false };
    const stdout: StdioWish = next === undefined ? inherited(1) : { type: 'wire', wire: next };
    const options = { file: shell, args: [shell, '-c', commands[at]], envPairs };
    const { thread, wires } = spawn(options, [stdin, stdout, inherited(2)]);
    next?.close(false);
    [next] = wires;
    if (thread === undefined) continue;
    threads.push(thread);
    exitHandlers().set(thread, (code, signal) => codes.set(thread, signal === '' ? code : 128 + numberOf(signal)));
  }
  while (codes.size < threads.length) takeOnly(threads.map((thread) => `resource ${PROCESS} ${thread}`));
  return codes.get(threads[0]) ?? 2;
}

function changeFolder(shell: string, folder: string): number {
  const process = virtualProcess();
  if (typeof orCode(() => process.chdir(folder)) === 'string') {
    process.stderr.write(`${shell}: 1: cd: can't cd to ${folder}\n`);
    return 2;
  }
  process.env.PWD = cwd();
  return 0;
}

/** Returns the exit code. */
export function runScript(shell: string, line: string): number {
  const lookUp = (name: string): string | undefined => virtualProcess().env[name];
  let code = 0;
  for (const { after, commands } of parseList(line) as Pipeline[]) {
    if (after === (code === 0 ? '||' : '&&')) continue;
    const words = commands.length === 1 ? parseSimpleLine(commands[0], lookUp)?.words : undefined;
    if (words?.[0] === 'exit') return words.length > 1 ? Number(words[1]) : code;
    code = words?.[0] === 'cd' ? changeFolder(shell, words[1]) : runPipeline(shell, commands);
  }
  return code;
}
