import { spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { HeddleError } from '../../../protocol/error.ts';

const LONGEST_SECONDS = 60;
const SHOWN_CHARACTERS = 600;

/** How long the last output of a command that has failed may take to come. */
const OUTPUT_MS = 20;

/** Runs the user's command in a shell. The command is never quoted in an error, since it may hold a password. */
export async function runReset(command: string, cwd: string, env: NodeJS.ProcessEnv): Promise<void> {
  const child = spawn(command, { shell: true, cwd, env, stdio: ['ignore', 'pipe', 'pipe'] });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      output = (output + chunk).slice(-SHOWN_CHARACTERS);
    });
  }
  let timer: NodeJS.Timeout | undefined;
  // Not `close`: a server that the command has restarted keeps the pipes open.
  const fault = await new Promise<string | undefined>((resolve) => {
    timer = setTimeout(() => {
      child.kill('SIGKILL');
      resolve(`had not ended after ${LONGEST_SECONDS} s`);
    }, 1000 * LONGEST_SECONDS);
    child.on('error', (error) => resolve(`could not be started (${error.message})`));
    child.on('exit', (code, signal) =>
      resolve(code === 0 ? undefined : `failed with ${signal ?? `exit code ${code}`}`),
    );
  });
  clearTimeout(timer);
  if (fault === undefined) return;
  await sleep(OUTPUT_MS);
  throw new HeddleError('io', `The --reset command ${fault}${output.trim() && `:\n${output.trim()}`}`);
}
