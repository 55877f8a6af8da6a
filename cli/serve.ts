import { type Command, InvalidArgumentError, Option } from 'commander';
import { DEFAULT_MEGABYTES } from '../engine/child/child.ts';
import { startService } from '../server/team/service.ts';
import { wholeNumber } from './options.ts';
import { harmless, printJson, printLine, shortPath } from './output.ts';
import { untilStopped } from './until-stopped.ts';

interface Flags {
  readonly host: string;
  readonly port: number;
  readonly data: string;
  readonly token?: string;
  readonly redis?: string;
  readonly slots: number;
  readonly timeLimit: number;
  readonly grace: number;
  readonly memory: number;
  readonly maxUpload: number;
  readonly rate: number;
  readonly json?: boolean;
}

const DAY_SECONDS = 86_400;

/** Node takes an empty host to mean every interface. */
function hostName(text: string): string {
  if (text.trim() === '') throw new InvalidArgumentError('It must name an address.');
  return text;
}

export function configure(command: Command): void {
  command
    .option('--host <address>', 'where to listen', hostName, '127.0.0.1')
    .option('--port <n>', 'the port, or 0 for any that is free', wholeNumber(0, 65_535), 7447)
    .option('--data <dir>', 'where submissions, packages and signatures are kept', '.heddle/service')
    .addOption(
      new Option('--token <token>', 'what clients must send (default: made, and kept in --data)').env('HEDDLE_TOKEN'),
    )
    .addOption(new Option('--redis <url>', "spread each search over this Redis's agents").env('HEDDLE_REDIS'))
    .option('--slots <n>', 'how many submissions to run at once', wholeNumber(1, 256), 1)
    .option(
      '--time-limit <seconds>',
      'the longest that a submission may ask to search',
      wholeNumber(1, DAY_SECONDS),
      600,
    )
    .option('--grace <seconds>', 'how long past its budget a test is killed', wholeNumber(0, DAY_SECONDS), 60)
    .option('--memory <megabytes>', "the most that a test's process may use", wholeNumber(1), DEFAULT_MEGABYTES)
    .option('--max-upload <megabytes>', 'the largest request', wholeNumber(1, 256), 16)
    .option('--rate <n>', 'requests a minute from one address', wholeNumber(1), 600)
    .option('--json', 'print one JSON document when ready')
    .addHelpText('after', '\nWhoever has the token can run any code on this machine and on the agents.')
    .action(serve);
}

async function serve(flags: Flags): Promise<void> {
  const { host, port, data, token, redis, slots } = flags;
  const stopped = untilStopped();
  const warn = (line: string): void => void process.stderr.write(`${harmless(line)}\n`);
  const { url, tokenFile, close } = await startService({
    ...{ host, port, data, token, redis, slots, warn },
    mostSeconds: flags.timeLimit,
    graceSeconds: flags.grace,
    megabytes: flags.memory,
    uploadMegabytes: flags.maxUpload,
    requestsPerMinute: flags.rate,
  });
  if (flags.json) printJson({ url, tokenFile });
  else
    printLine(`The team service is at ${url}${tokenFile === null ? '' : `\nIts token is in ${shortPath(tokenFile)}`}`);
  if (!/^http:\/\/(127\.|\[::1\])/.test(url)) {
    warn('Other machines can reach the service, and it speaks plain HTTP: put a proxy with TLS in front of it.');
  }
  await stopped;
  await close();
}
