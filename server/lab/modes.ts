import { Machine } from '../../engine/machine/machine.ts';
import { DEFAULT_RULES } from '../../engine/protocol/program.ts';
import { Travel } from '../../engine/replay/travel.ts';
import { CalmScheduler } from '../../engine/schedule/calm.ts';
import { runMode } from '../../engine/schedule/modes/run.ts';
import { MODE_RULES, MODES, modeSettings } from '../../engine/schedule/modes/settings.ts';
import type { ModeStats } from '../../engine/schedule/modes/statistics.ts';
import { unorderedTime } from '../../engine/schedule/modes/unordered.ts';
import type { ModeSettings } from '../contract.ts';
import type { ModeRow } from '../contract-tabs.ts';
import type { Build } from './build.ts';
import { lastLine } from './made.ts';
import { Run } from './run.ts';

const settingsFor = (mode: string, { builder, quantum }: ModeSettings): ReturnType<typeof modeSettings> =>
  modeSettings({ mode, builder, quantum: quantum ?? undefined });

function runCalmly(build: Build): Run {
  const machine = new Machine(build.engine(false).world, DEFAULT_RULES);
  const scheduler = new CalmScheduler();
  const travel = Travel.record(machine, (mark) => {
    while (machine.ending === undefined) {
      machine.step(scheduler.pick(machine));
      mark();
    }
  });
  return Run.of(build, travel);
}

/** One run from the start, under the default schedule or a deterministic mode. */
export function runProgram(build: Build, wanted: ModeSettings): { run: Run; name: string; origin: string } {
  if (wanted.mode === 'default')
    return { run: runCalmly(build), name: 'default', origin: 'Each thread runs until it blocks.' };
  const settings = settingsFor(wanted.mode, wanted);
  const machine = new Machine(build.engine(true).world, MODE_RULES);
  let quanta: ModeStats | undefined;
  const travel = Travel.record(machine, (mark) => {
    quanta = runMode(machine, settings, { afterRound: mark }).stats;
  });
  const { mode, builder, quantum } = settings;
  const origin = `The ${mode} mode, with the ${builder} builder and quanta of ${quantum} operations.`;
  return { run: Run.of(build, travel, { quanta }), name: mode === 'turns' ? mode : `${mode} ${quantum}`, origin };
}

export function compareModes(build: Build, wanted: ModeSettings): ModeRow[] {
  const fresh = (): Machine => new Machine(build.engine(true).world, MODE_RULES);
  const unordered = Math.max(1, unorderedTime(fresh()));
  return MODES.map((mode) => {
    const machine = fresh();
    const { ending, stats } = runMode(machine, settingsFor(mode, wanted));
    const { summary } = stats;
    return {
      summary,
      overhead: summary.modelledTime / unordered - 1,
      status: ending.status,
      output: lastLine(machine.stdout),
    };
  });
}
