import { availableParallelism } from 'node:os';
import { type Command, Option } from 'commander';
import { DEFAULT_MEGABYTES } from '../engine/child/child.ts';
import { startAgent } from '../engine/team/agents/agent.ts';
import { redisLabel } from '../engine/team/redis/connection.ts';
import { wholeNumber } from './options.ts';
import { printJson, printLine } from './output.ts';
import { untilStopped } from './until-stopped.ts';

interface Flags {
  readonly redis: string;
  readonly slots: number;
  readonly memory: number;
  readonly timeLimit: number;
  readonly json?: boolean;
}

export function configure(command: Command): void {
  command
    .addOption(new Option('--redis <url>', 'the Redis to take work from').env('HEDDLE_REDIS').makeOptionMandatory())
    .option('--slots <n>', 'how many processes to run at once', wholeNumber(1, 256), availableParallelism())
    .option('--memory <megabytes>', 'the most that one process may use', wholeNumber(1), DEFAULT_MEGABYTES)
    .option('--time-limit <seconds>', 'the longest that one slice of a search may take', wholeNumber(1, 86_400), 300)
    .option('--json', 'print one JSON document when ready')
    .addHelpText('after', '\nWhoever can write to that Redis can run any code on this machine, with your rights.')
    .action(async ({ redis, slots, memory, timeLimit, json }: Flags) => {
      const stopped = untilStopped();
      const log = (line: string): void => void process.stderr.write(`${line}\n`);
      const agent = await startAgent({ redis, slots, megabytes: memory, seconds: timeLimit, log });
      if (json) printJson({ redis: redisLabel(redis), slots });
      else printLine(`Taking work from ${redisLabel(redis)}, ${slots} at a time. Ctrl-C stops.`);
      await stopped;
      await agent.close();
      // BullMQ keeps trying to reach a Redis that is down.
      process.exit();
    });
}
