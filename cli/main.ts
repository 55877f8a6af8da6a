#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { undoPreloads } from '../engine/hosts/environment.ts';
import { prewarmHost, type Role } from '../engine/hosts/workers.ts';
import { HeddleError } from '../engine/protocol/error.ts';
import manifest from '../package.json' with { type: 'json' };
import { leaveSoon } from './leave.ts';
import { EXIT_CANNOT, EXIT_OK, printError } from './output.ts';

interface Entry {
  readonly summary: string;
  /** The command will need a host, which takes as long to start as the command takes to load. */
  readonly prewarm?: Role;
  /** The command goes on after its action has returned. */
  readonly serves?: boolean;
  /** A command's file adds its flags and its action, which sets `process.exitCode`. */
  load(): Promise<{ configure(command: Command): void }>;
}

const COMMANDS: Readonly<Record<string, Entry>> = {
  ide: { summary: 'Open a folder, program or package in the window', serves: true, load: () => import('./ide.ts') },
  explore: { summary: 'Search for a failing schedule', prewarm: 'job', load: () => import('./explore.ts') },
  run: { summary: 'Make one deterministic run', prewarm: 'host', load: () => import('./run.ts') },
  replay: { summary: 'Run a replay package again', prewarm: 'host', load: () => import('./replay.ts') },
  compare: { summary: 'Show how two recorded runs differ', load: () => import('./compare.ts') },
  bugs: { summary: 'Keep a library of bugs for runs to avoid', load: () => import('./bugs.ts') },
  replicate: { summary: 'Run replicas of a program in step', load: () => import('./replicate.ts') },
  serve: { summary: 'Start the team service', serves: true, load: () => import('./serve.ts') },
  agent: {
    summary: 'Work for the searches and replicas of other machines',
    serves: true,
    load: () => import('./agent.ts'),
  },
};

/** In `--slow-fakes main.js` with no other file, that is the program and not a pattern. */
function withBareFlags(args: readonly string[]): string[] {
  const own = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
  const files = own.filter((arg, at) => at > 0 && !arg.startsWith('-') && /\.[cm]?[jt]sx?$/.test(arg));
  const isBare = (arg: string, at: number): boolean =>
    arg === '--slow-fakes' && files.length === 1 && own[at + 1] === files[0];
  return args.map((arg, at) => (isBare(arg, at) ? '--slow-fakes=' : arg));
}

async function dispatch(args: readonly string[]): Promise<void> {
  const heddle = new Command('heddle')
    .description('Finds concurrency bugs in unmodified Node.js programs.')
    .version(manifest.version)
    .exitOverride()
    .configureOutput({ outputError: () => {} });
  const wanted = args[0] === 'help' ? args[1] : args[0];
  for (const [name, entry] of Object.entries(COMMANDS)) {
    const command = heddle.command(name).description(entry.summary);
    if (name !== wanted) continue;
    if (entry.prewarm && !args.includes('--live')) prewarmHost(entry.prewarm);
    (await entry.load()).configure(command);
  }
  await heddle.parseAsync(withBareFlags(args), { from: 'user' });
}

function fail(error: unknown, json: boolean): void {
  const helped = error instanceof CommanderError && error.exitCode === EXIT_OK;
  process.exitCode = helped ? EXIT_OK : EXIT_CANNOT;
  if (helped) return;
  if (error instanceof HeddleError) {
    printError(error.code, error.message, json);
  } else if (error instanceof CommanderError) {
    printError(
      'usage',
      error.code === 'commander.help' ? 'Name a command' : error.message.replace(/^error: /, ''),
      json,
    );
  } else {
    printError('internal', `Heddle itself failed: ${error instanceof Error ? error.stack : error}`, json);
  }
}

const args = process.argv.slice(2);
const json = (args.includes('--') ? args.slice(0, args.indexOf('--')) : args).includes('--json');

// A reader such as `head` may close the pipe early, which is no fault.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? undefined : EXIT_CANNOT),
);
// Node's own exit code for a crash is 1, which here would mean that the program has a bug.
process.on('uncaughtException', (error) => {
  fail(error, json);
  process.exit();
});

undoPreloads();
void dispatch(args)
  .catch((error: unknown) => fail(error, json))
  .then(() => COMMANDS[args[0]]?.serves || leaveSoon());
