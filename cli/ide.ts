import { spawn } from 'node:child_process';
import type { Command } from 'commander';
import { HeddleError } from '../engine/protocol/error.ts';
import { startServer } from '../server/server.ts';
import { wholeNumber } from './options.ts';
import { printJson, printLine } from './output.ts';

const HIGHEST_PORT = 65_535;

interface Flags {
  readonly open: boolean;
  readonly port?: number;
  readonly json?: boolean;
}

function openInBrowser(url: string): void {
  const openers: Partial<Record<NodeJS.Platform, string[]>> = {
    darwin: ['open'],
    win32: ['rundll32', 'url.dll,FileProtocolHandler'],
  };
  const [command, ...args] = openers[process.platform] ?? ['xdg-open'];
  const failed = (): boolean => process.stderr.write('No browser could be started. Open the address above in one.\n');
  spawn(command, [...args, url], { stdio: 'ignore', detached: true })
    .on('error', failed)
    .on('exit', (code) => code !== 0 && failed())
    .unref();
}

export function configure(command: Command): void {
  command
    .argument('[path]', 'a folder, a program or a replay package; without one, the samples are shown')
    .option('--no-open', 'print the address, and do not open a browser')
    .option('--port <n>', 'the port to listen on (default: any free one)', wholeNumber(0))
    .option('--json', 'print the address as JSON')
    .action(async (path: string | undefined, { open, port, json }: Flags) => {
      if (port !== undefined && port > HIGHEST_PORT) throw new HeddleError('usage', `There is no port ${port}`);
      const { url, close } = await startServer({ path, port });
      for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
        process.once(signal, () => void close().then(() => process.exit()));
      if (json) printJson({ url });
      else printLine(`Heddle is at ${url}\nPress Ctrl-C to stop it.`);
      if (open) openInBrowser(url);
    });
}
