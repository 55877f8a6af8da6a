import { type Command, InvalidArgumentError } from 'commander';
import { descriptorSource } from '../engine/modes/live/streams.ts';
import { BUILDERS, MODES, type ModeOptions, modeSettings, POLICIES } from '../engine/modes/modelled/settings.ts';
import { HeddleError } from '../engine/protocol/error.ts';
import { PACED, withPacing } from '../engine/protocol/pacing.ts';
import type { Program } from '../engine/protocol/program.ts';
import { type ProgramFlags, programOf, rulesOf, servicesOf, takesProgram, wholeNumber } from './options.ts';
import { openStdin, type RunPlan } from './run-plan.ts';

interface Flags extends ProgramFlags, ModeOptions {
  readonly live?: boolean;
  readonly seed: number;
  readonly epoch?: number;
  readonly save?: string;
  readonly avoid?: string;
}

const listOf = (text: string): string[] => text.split(',').map((item) => item.trim());

function policyList(text: string): readonly string[] {
  return text === 'all' ? POLICIES : text === 'none' ? [] : listOf(text);
}

function threadList(text: string): (string | number)[] {
  return listOf(text).map((item) => (/^\d+$/.test(item) ? Number(item) : item));
}

function moment(text: string): number {
  const time = text === 'now' ? Date.now() : /^\d{4}-\d\d-\d\d/.test(text) ? Date.parse(text) : Number.NaN;
  if (Number.isNaN(time)) throw new InvalidArgumentError('It must be "now" or a date such as 2030-05-01T08:00Z.');
  return time;
}

export function configure(command: Command): void {
  takesProgram(command)
    .option('--mode <mode>', MODES.join(', '), 'serial')
    .option('--live', 'run on real parallel threads, with real files and streams (serial, shtab and turns)')
    .option('--quantum <n>', 'operations in a quantum (default: 100000)', wholeNumber(1))
    .option('--builder <builder>', `what else ends a quantum: ${BUILDERS.join(', ')}`, 'count')
    .option('--grain <bytes>', 'the unit of sharing, a power of two (default: 4096 in shtab, else 64)', wholeNumber(1))
    .option('--order <list>', 'the threads that go first, as names (main.1,main.0) or numbers (2,1)', threadList)
    .option('--policies <list>', `for turns: all (the default), none, or some of ${POLICIES.join(', ')}`, policyList)
    .option('--seed <n>', "the seed of the program's randomness", wholeNumber(0), 0)
    .option('--epoch <date>', 'the date at which the program starts, or "now" (default: 2026-01-01T12:00Z)', moment)
    .option('--avoid <library>', 'steer round the bugs in this library (see heddle bugs)')
    .option('--save <package>', 'write the run as a replay package')
    .action(async (file: string, args: string[], flags: Flags) => {
      const settings = modeSettings(flags);
      if (flags.connect !== undefined && (flags.live || flags.avoid !== undefined))
        throw new HeddleError('usage', `--connect cannot go with ${flags.live ? '--live' : '--avoid'}`);
      if (flags.faults !== undefined && flags.live) throw new HeddleError('usage', '--faults cannot go with --live');
      const described = programOf(file, args, { ...flags, stdin: undefined });
      const program: Program = withPacing({ ...described, epoch: flags.epoch ?? described.epoch }, PACED);
      const plan: RunPlan = {
        program,
        settings,
        rules: withPacing(rulesOf(flags), PACED),
        seed: flags.seed,
        services: servicesOf(flags, false),
        stdin: descriptorSource(openStdin(flags.stdin)),
        save: flags.save,
        json: flags.json === true,
      };
      if (flags.avoid !== undefined)
        await (await import('./run-avoid.ts')).runWithLibrary(plan, flags.avoid, flags.live === true);
      else if (flags.live) await (await import('./run-live.ts')).runLive(plan);
      else await (await import('./run-machine.ts')).runOnMachine(plan);
    });
}
