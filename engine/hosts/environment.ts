import { readFileSync } from 'node:fs';
import { parseEnv } from 'node:util';
import { HeddleError } from '../protocol/error.ts';
import { releasePreloads } from '../protocol/node-options.ts';
import { discardSpares } from './workers.ts';

// A program's variables are this process's, so these make them what `node` would have begun with.

/** Only Linux keeps it. */
function startingEnvironment(): Map<string, string> | undefined {
  try {
    const pairs = readFileSync('/proc/self/environ', 'utf8').matchAll(/([^\0=]+)=([^\0]*)\0/g);
    return new Map(Array.from(pairs, ([, name, value]) => [name, value]));
  } catch {
    return undefined;
  }
}

const isEnvFile = (argument: string): boolean => argument.startsWith('--env-file');

/**
 * Node runs the preloads of NODE_OPTIONS in this process too, even those of an `--env-file` that is only an argument.
 * They will run again in the program, which must not see what they did to the environment here.
 */
export function undoPreloads(): void {
  const starting = process.execArgv.some(isEnvFile) ? undefined : startingEnvironment();
  if (starting !== undefined && (starting.has('NODE_OPTIONS') || process.argv.some(isEnvFile))) {
    for (const name of Object.keys(process.env)) if (!starting.has(name)) delete process.env[name];
    for (const [name, value] of starting) if (process.env[name] !== value) process.env[name] = value;
  }
  releasePreloads(process.env);
}

function readEnvFile(path: string): NodeJS.Dict<string> {
  try {
    return parseEnv(readFileSync(path, 'utf8')) as NodeJS.Dict<string>;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new HeddleError(code === 'ENOENT' ? 'not-found' : 'io', `Cannot read the --env-file ${path} (${code})`);
  }
}

/** As Node's `--env-file`: a later file wins, and the environment wins over all. The files are no inputs. */
export function loadEnvFiles(paths: readonly string[]): void {
  const zone = process.env.TZ;
  const variables: NodeJS.Dict<string> = Object.assign({}, ...paths.map(readEnvFile));
  for (const [name, value] of Object.entries(variables))
    if (!Object.hasOwn(process.env, name)) process.env[name] = value;
  // A host takes on the time zone when it starts.
  if (process.env.TZ !== zone) discardSpares();
}
