import { spawnSync } from 'node:child_process';
import { basename } from 'node:path';
import { HeddleError } from '../protocol/error.ts';
import type { Executed, Execution } from '../protocol/execution.ts';

const LONGEST_SECONDS = 20;
const MOST_BYTES = 16 * 2 ** 20;

/** Runs a command for real, if `allowed` names it. Those names come from the user's command line, never from a package. */
export function execute({ file, args, cwd, env, input }: Execution, allowed: readonly string[]): Executed | null {
  if (!allowed.includes(file) && !allowed.includes(basename(file))) return null;
  const variables = Object.entries({ ...(env.inherit ? process.env : {}), ...env.variables });
  const { stdout, stderr, status, signal, error } = spawnSync(file, args.slice(1), {
    cwd,
    argv0: args[0],
    env: Object.fromEntries(variables.filter((pair): pair is [string, string] => typeof pair[1] === 'string')),
    input: Buffer.from(input, 'latin1'),
    timeout: 1000 * LONGEST_SECONDS,
    killSignal: 'SIGKILL',
    maxBuffer: MOST_BYTES,
  });
  const code = (error as NodeJS.ErrnoException | undefined)?.code;
  const command = `\`${args.join(' ')}\`, which --allow-exec runs once to its end,`;
  if (code === 'ETIMEDOUT') throw new HeddleError('limit', `${command} was still running after ${LONGEST_SECONDS} s`);
  if (code === 'ENOBUFS') throw new HeddleError('limit', `${command} printed more than ${MOST_BYTES / 2 ** 20} MB`);
  if (code !== undefined && code !== 'EPIPE') {
    const hint = code === 'ENOENT' ? `. It has to be installed, and ${cwd} has to be on the real disk` : '';
    throw new HeddleError(code === 'ENOENT' ? 'not-found' : 'io', `${command} could not be started (${code})${hint}`);
  }
  return {
    stdout: stdout.toString('latin1'),
    stderr: stderr.toString('latin1'),
    code: status ?? 0,
    signal: signal ?? '',
  };
}
