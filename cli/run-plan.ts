import { fstatSync, openSync } from 'node:fs';
import { type Sink, type Source, writeAll } from '../engine/modes/live/streams.ts';
import type { Guard } from '../engine/modes/modelled/guard.ts';
import type { ModeSettings } from '../engine/modes/modelled/settings.ts';
import { HeddleError } from '../engine/protocol/error.ts';
import type { Program, Rules } from '../engine/protocol/program.ts';
import type { SiteTable } from '../engine/protocol/source.ts';

/** What `heddle run` has been asked to do, on the machine or live. */
export interface RunPlan {
  readonly program: Program;
  readonly settings: ModeSettings;
  readonly rules: Rules;
  readonly seed: number;
  readonly stdin: Source;
  readonly save: string | undefined;
  readonly json: boolean;
  /** Makes a fresh guard for each run of the program. */
  readonly guard?: (sites: SiteTable, length?: () => number) => Guard;
}

/** The descriptor of the program's standard input: a file, or else this command's own. */
export function openStdin(path: string | undefined): number {
  if (path === undefined || path === '-') return 0;
  try {
    const fd = openSync(path, 'r');
    if (fstatSync(fd).isDirectory()) throw Object.assign(new Error(), { code: 'EISDIR' });
    return fd;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new HeddleError(code === 'ENOENT' ? 'not-found' : 'io', `Cannot read the --stdin file ${path} (${code})`);
  }
}

/** Writes the program's output as it comes. The event loop does not turn during a run, so this cannot use streams. */
export const passThrough: Sink = (stream, text) => {
  try {
    writeAll(stream === 'stdout' ? 1 : 2, text);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    // A reader such as `head` may close the pipe early, which is no fault.
    if (code === 'EPIPE') process.exit();
    throw new HeddleError('io', `Cannot write to ${stream} (${code})`);
  }
};

/** The flags that make the same run again. */
export function flagsOf({ settings, seed, program }: RunPlan): string {
  const { mode, quantum, builder, grain, order, policies } = settings;
  const own =
    mode === 'turns'
      ? `--policies ${policies.join() || 'none'}`
      : `--quantum ${quantum} --builder ${builder} --grain ${grain}`;
  const ordered = order.length > 0 ? ` --order ${order}` : '';
  return `--mode ${mode} ${own}${ordered} --seed ${seed} --epoch ${new Date(program.epoch).toISOString()}`;
}
