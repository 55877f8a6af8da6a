import type { Machine } from '../../machine/machine.ts';
import type { Ending } from '../../protocol/trace.ts';
import { MachineRunner } from './machine-runner.ts';
import { Recorder } from './recorder.ts';
import { SerialScheduler, SharingScheduler } from './rounds.ts';
import type { Steering } from './scheduler.ts';
import type { ModeSettings } from './settings.ts';
import type { ModeStats } from './statistics.ts';
import { TransactionScheduler } from './transactions.ts';
import { TurnScheduler } from './turns.ts';

export interface ModeRun {
  readonly ending: Ending;
  readonly stats: ModeStats;
}

export interface ModeHooks extends Steering {
  /** Called after each round, to pass output on or to throw. */
  readonly afterRound?: () => void;
}

/** The modes that need no snapshots, and so can run live. */
export const DIRECT_SCHEDULERS = { serial: SerialScheduler, shtab: SharingScheduler, turns: TurnScheduler } as const;

/** Runs a fresh machine, made with MODE_RULES, to its end. Its trace and schedule are then the run's. */
export function runMode(machine: Machine, settings: ModeSettings, hooks: ModeHooks = {}): ModeRun {
  const { mode } = settings;
  const runner = new MachineRunner(machine, settings, hooks.guard);
  const recorder = new Recorder(settings, runner);
  const Scheduler = mode === 'tm' || mode === 'tmfwd' ? TransactionScheduler : DIRECT_SCHEDULERS[mode];
  const scheduler = new Scheduler(runner, settings, recorder, hooks);
  while (machine.ending === undefined) {
    scheduler.round();
    hooks.afterRound?.();
  }
  return { ending: machine.ending, stats: recorder.stats() };
}
