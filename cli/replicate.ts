import { appendFileSync, writeFileSync } from 'node:fs';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { DEFAULT_MEGABYTES } from '../engine/child/child.ts';
import { describeProgram } from '../engine/hosts/program.ts';
import { BUILDERS, modeSettings } from '../engine/modes/modelled/settings.ts';
import { describeTuning } from '../engine/modes/modelled/tunings.ts';
import { HeddleError } from '../engine/protocol/error.ts';
import { knownBugs } from '../engine/team/avoid/known.ts';
import { readLibrary } from '../engine/team/avoid/library/file.ts';
import { Administrator, MAX_REPLICAS } from '../engine/team/replicas/administrator.ts';
import { watchLines } from '../engine/team/replicas/control-file.ts';
import type { Piece, ReplicaEvent } from '../engine/team/replicas/protocol.ts';
import { duration, takesEntry, wholeNumber } from './options.ts';
import { EXIT_BUG, EXIT_OK, harmless, paint, printJson, warn } from './output.ts';
import { untilStopped } from './until-stopped.ts';

interface Flags {
  readonly replicas: number;
  readonly partitions: number;
  readonly key: RegExp;
  readonly every: number;
  readonly stall: number;
  readonly failStop?: boolean;
  readonly trailing?: boolean;
  readonly out: string;
  readonly control?: string;
  readonly events?: string;
  readonly redis?: string;
  readonly mode: string;
  readonly quantum?: number;
  readonly builder?: string;
  readonly seed: number;
  readonly avoid?: string;
  readonly memory: number;
  readonly json?: boolean;
}

function regularExpression(text: string): RegExp {
  try {
    return new RegExp(text);
  } catch (error) {
    throw new InvalidArgumentError(`${(error as Error).message}.`);
  }
}

export function configure(command: Command): void {
  const keyOption = new Option('--key <regex>', 'the part of a line that picks its group').argParser(regularExpression);
  takesEntry(command, "the program's entry file; its input is this command's, a line at a time")
    .option('--replicas <n>', 'how many replicas, in each group', wholeNumber(1, MAX_REPLICAS), 3)
    .option('--partitions <n>', 'how many groups share out the input', wholeNumber(1, 64), 1)
    .addOption(keyOption.default(/\S+/, 'its first word'))
    .option('--every <lines>', 'the most lines between two reconciliation points', wholeNumber(1, 100_000), 256)
    .option('--stall <seconds>', 'how long a replica may be silent', duration('refused'), 5)
    .option('--fail-stop', 'release only what all replicas agree on, and stop at the first fault')
    .option('--trailing', 'keep a trailing replica, which packages a failure and looks for a way round it')
    .option('--out <dir>', 'where packages go', '.heddle')
    .option('--control <file>', 'obey lines added to this file: add [GROUP], remove REPLICA, corrupt REPLICA')
    .option('--events <file>', 'write what happens to the replicas here, as lines of JSON')
    .option('--redis <url>', 'place the replicas on the agents of this Redis')
    .addOption(
      new Option('--mode <name>', 'the deterministic mode').choices(['serial', 'shtab', 'turns']).default('serial'),
    )
    .option('--quantum <n>', 'operations in a quantum', wholeNumber(1))
    .addOption(new Option('--builder <name>', 'what else ends a quantum').choices(BUILDERS))
    .option('--seed <n>', "the seed of the program's randomness", wholeNumber(0), 0)
    .option('--avoid <library>', 'steer round the bugs in this library')
    .option('--memory <megabytes>', 'the most that one replica may use', wholeNumber(1), DEFAULT_MEGABYTES)
    .option('--json', 'print one JSON document at the end')
    .action(replicate);
}

/** Undefined for what is not worth a line. */
function tell(event: ReplicaEvent): string | undefined {
  switch (event.type) {
    case 'started': {
      const place = `process ${event.pid}${event.host === null ? '' : ` on ${event.host}`}`;
      if (event.replaces !== null)
        return `${event.replica} (${place}) is being built from the journal in place of ${event.replaces}`;
      return process.stderr.isTTY ? `${event.replica} is ${place}` : undefined;
    }
    case 'joined':
      return `${event.replica} has caught up, at point ${event.point}`;
    case 'dropped':
      return `${event.replica} was dropped at point ${event.point}: it ${event.detail}`;
    case 'removed':
      return `${event.replica} was removed`;
    case 'failed':
      return `The program failed after ${event.line} lines: ${event.message.trim().split('\n')[0]}`;
    case 'packaged':
      return `The failure is in ${event.package}`;
    case 'adopted':
      return `The replicas go on with ${describeTuning(event)}, from line ${event.line + 1}`;
    case 'note':
      return event.message;
    default:
      return event satisfies never;
  }
}

function eventLog(path: string | undefined): (event: ReplicaEvent) => void {
  if (path === undefined) return () => {};
  const cannot = (error: unknown): string => `Cannot write ${path} (${(error as NodeJS.ErrnoException).code})`;
  try {
    writeFileSync(path, '');
  } catch (error) {
    throw new HeddleError('io', cannot(error));
  }
  return (event) => {
    try {
      appendFileSync(path, `${JSON.stringify(event)}\n`);
    } catch (error) {
      warn(cannot(error));
    }
  };
}

async function replicate(file: string, args: string[], flags: Flags): Promise<void> {
  const program = describeProgram({ file, args });
  const settings = modeSettings(flags);
  const known = flags.avoid === undefined ? undefined : knownBugs(readLibrary(flags.avoid), program.file);
  if (known?.why !== undefined) warn(`Nothing to avoid: ${known.why}`);
  const log = eventLog(flags.events);
  const events: ReplicaEvent[] = [];
  let stdout = '';
  const onOutput = (pieces: readonly Piece[]): void => {
    const joined = (stream: keyof Piece): string => pieces.map((piece) => piece[stream]).join('');
    if (flags.json) stdout += joined('stdout');
    else process.stdout.write(joined('stdout'));
    process.stderr.write(joined('stderr'));
  };
  const onEvent = (event: ReplicaEvent): void => {
    log(event);
    const line = tell(event);
    if (flags.json) events.push(event);
    else if (line !== undefined) warn(line);
  };
  const { replicas, key, every, seed, redis } = flags;
  const administrator = new Administrator({
    ...{ program, settings, replicas, key, every, seed, redis, onOutput, onEvent },
    known: known?.signatures.length ? known : null,
    groups: flags.partitions,
    stallSeconds: flags.stall,
    failStop: flags.failStop === true,
    trailing: flags.trailing ? flags.out : null,
    megabytes: flags.memory,
  });
  const obey = (command: string): void => {
    try {
      administrator.control(command);
    } catch (error) {
      onEvent({ type: 'note', group: 0, message: `Cannot do "${command}". ${(error as Error).message}` });
    }
  };
  const unwatch = flags.control === undefined ? undefined : watchLines(flags.control, obey);
  void untilStopped().then(() => administrator.windUp());
  const { exit, lines, points } = await administrator.run(process.stdin).finally(unwatch);

  process.exitCode = exit.status === 'ok' ? EXIT_OK : EXIT_BUG;
  if (flags.json) printJson({ ...exit, stdout, lines, points, events });
  else if (exit.status !== 'ok') {
    process.stderr.write(`${paint(['red', 'bold'], exit.status, process.stderr)} ${harmless(exit.message)}\n`);
  }
}
