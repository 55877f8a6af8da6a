import { type Command, Option } from 'commander';
import { DEFAULT_OVERTIME_SECONDS } from '../engine/hosts/patience.ts';
import { HeddleError } from '../engine/protocol/error.ts';
import type { Rules } from '../engine/protocol/program.ts';
import { DEFAULT_SECONDS, MAX_JOBS, STRATEGIES, type StrategyName } from '../engine/search/options.ts';
import { type SearchOptions, search } from '../engine/search/search.ts';
import { ProgressLine, printExploration } from './explore-report.ts';
import { duration, type ProgramFlags, programOf, rulesOf, servicesOf, takesProgram, wholeNumber } from './options.ts';
import { EXIT_BUG, EXIT_OK, printJson, warn } from './output.ts';
import { DEFAULT_FOLDER, packageFolder } from './package-folder.ts';

interface Flags extends ProgramFlags {
  readonly strategy: StrategyName;
  readonly time?: number;
  readonly overtime: number;
  readonly simulations?: number;
  readonly seed: number;
  readonly jobs?: number;
  readonly keepGoing?: boolean;
  readonly events: Rules['events'];
  readonly races: SearchOptions['races'];
  readonly preemptionBound?: number;
  readonly memory?: number;
  readonly abruptExits?: boolean;
  readonly out: string;
  readonly redis?: string;
}

const choice = (flag: string, help: string, choices: readonly string[]): Option =>
  new Option(flag, help).choices(choices).default(choices[0]);

export function configure(command: Command): void {
  takesProgram(command)
    .addOption(choice('--strategy <name>', 'how schedules are chosen', STRATEGIES))
    .option('--time <seconds>', `how long to search (default: ${DEFAULT_SECONDS})`, duration('refused'))
    .option(
      '--overtime <seconds>',
      'how long past the budget to wait for a first run to finish, or for a stuck thread',
      duration('refused'),
      DEFAULT_OVERTIME_SECONDS,
    )
    .option('--simulations <n>', 'how many runs to make; with no --time, there is no limit on time', wholeNumber(1))
    .option('--seed <n>', "the seed of the search and of the program's randomness", wholeNumber(0), 0)
    .option('--jobs <n>', 'how many cores to use (default: all, up to 4)', wholeNumber(1, MAX_JOBS))
    .option('--keep-going', 'do not stop at the first bug')
    .addOption(choice('--events <mode>', 'fixed searches only the orders of memory accesses', ['explore', 'fixed']))
    .addOption(choice('--races <level>', 'what a data race counts as', ['warn', 'error', 'off']))
    .option('--preemption-bound <n>', 'let a proof cover only schedules with this many preemptions', wholeNumber(0))
    .option(
      '--memory <megabytes>',
      'the cap on what is remembered of runs, over all jobs (default: 320 each)',
      wholeNumber(1),
    )
    .option('--abrupt-exits', "let a worker's last messages and its exit come in one task (the default)")
    .option('--no-abrupt-exits', "keep a worker's last messages and its exit in separate tasks")
    .option('--out <dir>', 'where packages go', DEFAULT_FOLDER)
    .option('--redis <url>', 'spread the search over the agents of this Redis')
    .action(explore);
}

async function explore(file: string, args: string[], flags: Flags): Promise<void> {
  const { strategy, simulations, seed, jobs, keepGoing, races, preemptionBound } = flags;
  if (flags.connect !== undefined && flags.redis !== undefined)
    throw new HeddleError('usage', '--connect cannot go with --redis: agents reach no real service');
  const out = packageFolder(flags.out);
  const options: SearchOptions = {
    program: programOf(file, args, flags),
    rules: rulesOf(flags),
    services: servicesOf(flags, true),
    seconds: flags.time,
    overtime: flags.overtime,
    megabytes: flags.memory,
    ...{ strategy, simulations, seed, jobs, keepGoing, races, preemptionBound, out },
  };
  const interrupt = new AbortController();
  // A second Ctrl-C finds no listener, and ends the process at once.
  const onInterrupt = (): void => interrupt.abort();
  process.once('SIGINT', onInterrupt);
  const line = process.stderr.isTTY ? new ProgressLine() : undefined;
  const onProgress = line?.show.bind(line);
  const onOvertime = (message: string): void => {
    line?.clear();
    warn(message);
  };
  const hooks = { signal: interrupt.signal, onProgress, onOvertime };
  const { redis } = flags;
  const searching =
    redis === undefined
      ? search(options, hooks)
      : import('../engine/team/agents/spread.ts').then(({ spreadSearch }) =>
          spreadSearch({ ...options, inputs: undefined, redis }, hooks),
        );
  const result = await searching.finally(() => {
    process.off('SIGINT', onInterrupt);
    line?.clear();
  });
  if (flags.json) printJson(result.report);
  else printExploration(result);
  process.exitCode = result.report.verdict === 'bug' ? EXIT_BUG : EXIT_OK;
}
