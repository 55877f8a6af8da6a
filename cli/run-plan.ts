import { fstatSync, openSync } from 'node:fs';
import { type Sink, type Source, writeAll } from '../engine/modes/live/streams.ts';
import type { Guard } from '../engine/modes/modelled/guard.ts';
import type { ModeSettings } from '../engine/modes/modelled/settings.ts';
import { HeddleError } from '../engine/protocol/error.ts';
import type { ServiceOptions } from '../engine/protocol/gateway.ts';
import type { Program, Rules } from '../engine/protocol/program.ts';
import type { Saving } from '../engine/protocol/report.ts';
import type { SiteTable } from '../engine/protocol/source.ts';
import { type ReplayPackage, statusOf } from '../engine/replay/package.ts';
import { shellWord, warn } from './output.ts';

/** What `heddle run` has been asked to do, on the machine or live. */
export interface RunPlan {
  readonly program: Program;
  readonly settings: ModeSettings;
  readonly rules: Rules;
  readonly seed: number;
  readonly services?: ServiceOptions | undefined;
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

/** Carries out `--save`. Only a run with no bug to report fails if it cannot be saved. */
export async function saveRun(path: string, pkg: ReplayPackage): Promise<Saving> {
  const { saveBug, savePackage, savingNotes } = await import('../engine/replay/save.ts');
  const status = statusOf(pkg.runs[0]);
  const saving = (status === 'ok' || status === 'limit' ? savePackage : saveBug)(path, pkg);
  for (const note of savingNotes(saving)) warn(note);
  return saving;
}

/** The flags that make the same run again. */
export function flagsOf({ settings, seed, program, rules }: RunPlan): string {
  const { mode, quantum, builder, grain, order, policies } = settings;
  const own =
    mode === 'turns'
      ? `--policies ${policies.join() || 'none'}`
      : `--quantum ${quantum} --builder ${builder} --grain ${grain}`;
  const ordered = order.length > 0 ? ` --order ${order}` : '';
  const slow = program.slowFakes === undefined ? '' : ` ${shellWord(`--slow-fakes=${program.slowFakes}`)}`;
  const faults = rules.faults === undefined ? '' : ` --faults ${rules.faults.kinds} --max-faults ${rules.faults.most}`;
  const preloads = (program.execArgv ?? []).map((word) => `${shellWord(word)} `).join('');
  return `${preloads}--mode ${mode} ${own}${ordered}${slow}${faults} --seed ${seed} --epoch ${new Date(program.epoch).toISOString()}`;
}
