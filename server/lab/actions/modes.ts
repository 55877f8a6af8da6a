import { Machine } from '../../../engine/machine/machine.ts';
import { runMode } from '../../../engine/modes/modelled/run.ts';
import {
  MODE_RULES,
  MODES,
  modeSettings,
  type ModeSettings as Settings,
} from '../../../engine/modes/modelled/settings.ts';
import type { ModeStats } from '../../../engine/modes/modelled/statistics.ts';
import { unorderedTime } from '../../../engine/modes/modelled/unordered.ts';
import { FREE, PACED } from '../../../engine/protocol/pacing.ts';
import { DEFAULT_RULES } from '../../../engine/protocol/program.ts';
import { Travel } from '../../../engine/replay/travel.ts';
import { CalmScheduler } from '../../../engine/schedule/calm.ts';
import { runToEnd } from '../../../engine/schedule/scheduler.ts';
import { knownBugs } from '../../../engine/team/avoid/known.ts';
import { readLibrary } from '../../../engine/team/avoid/library/file.ts';
import { runAvoiding } from '../../../engine/team/avoid/steer.ts';
import { steeringsIn } from '../../../engine/team/avoid/steerings.ts';
import type { ModeSettings } from '../../contract/index.ts';
import type { ModeRow } from '../../contract/tabs.ts';
import type { Build } from '../runs/build.ts';
import { Run, replay } from '../runs/run.ts';
import { cursorOnStep } from '../views/focus.ts';
import { type Described, lastLine } from './made.ts';

const settingsFor = (mode: string, { builder, quantum }: ModeSettings): Settings =>
  modeSettings({ mode, builder, quantum: quantum ?? undefined });

function runCalmly(build: Build): Run {
  const engine = build.engine(FREE);
  const scheduler = new CalmScheduler();
  const real = build.withGateway((gateway) => {
    const machine = gateway && new Machine({ ...engine.world, gateway: gateway.ask }, DEFAULT_RULES);
    if (machine !== undefined) runToEnd(machine, scheduler);
    return machine?.schedule();
  });
  if (real !== undefined) return Run.of(build, FREE, replay(engine, DEFAULT_RULES, real));
  const machine = new Machine(engine.world, DEFAULT_RULES);
  const travel = Travel.record(machine, (mark) => {
    while (machine.ending === undefined) {
      machine.step(scheduler.pick(machine));
      mark();
    }
  });
  return Run.of(build, FREE, travel);
}

function runSteered(build: Build, settings: Settings, library: string): Run {
  const engine = build.engine(PACED);
  const known = knownBugs(readLibrary(library), build.program.file);
  const { machine, stats, avoidance } = runAvoiding(engine, MODE_RULES, 0, settings, known);
  const travel = replay(engine, machine.rules, machine.schedule());
  return Run.of(build, PACED, travel, { quanta: stats, steered: avoidance.steered, avoidance: avoidance.message });
}

/** One run from the start, under the default schedule or a deterministic mode. */
export function runProgram(build: Build, wanted: ModeSettings): Described {
  if (wanted.mode === 'default')
    return { run: runCalmly(build), name: 'default', origin: 'Each thread runs until it blocks.' };
  const settings = settingsFor(wanted.mode, wanted);
  const { mode, builder, quantum } = settings;
  const name = mode === 'turns' ? mode : `${mode}, quantum ${quantum}`;
  const origin = `The ${mode} mode, with the ${builder} builder and quanta of ${quantum} operations.`;
  if (wanted.avoid !== null) {
    const run = runSteered(build, settings, wanted.avoid);
    const [first] = steeringsIn(run.recorded);
    return {
      run,
      name: `${name}, avoiding`,
      origin: `${origin} Known bugs are avoided.`,
      focus: first && cursorOnStep(run, first.step),
    };
  }
  const machine = new Machine(build.engine(PACED).world, MODE_RULES);
  let quanta: ModeStats | undefined;
  const travel = Travel.record(machine, (mark) => {
    quanta = runMode(machine, settings, { afterRound: mark }).stats;
  });
  return { run: Run.of(build, PACED, travel, { quanta }), name, origin };
}

export function compareModes(build: Build, wanted: ModeSettings): ModeRow[] {
  const fresh = (): Machine => new Machine(build.engine(PACED).world, MODE_RULES);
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
