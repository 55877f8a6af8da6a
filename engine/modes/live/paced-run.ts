import { Engine } from '../../hosts/engine.ts';
import { GatewayThread } from '../../hosts/gateway.ts';
import type { RecordingInputs } from '../../hosts/inputs.ts';
import { Machine } from '../../machine/machine.ts';
import type { ServiceOptions } from '../../protocol/gateway.ts';
import { PACED, withPacing } from '../../protocol/pacing.ts';
import type { Program, Rules } from '../../protocol/program.ts';
import type { SiteTable } from '../../protocol/source.ts';
import type { ReplayPackage } from '../../replay/package.ts';
import { recordRun } from '../../replay/record.ts';
import type { Guard } from '../modelled/guard.ts';
import { runMode } from '../modelled/run.ts';
import type { Steering } from '../modelled/scheduler.ts';
import type { ModeSettings } from '../modelled/settings.ts';
import type { ModeStats } from '../modelled/statistics.ts';
import type { BufferedOutput, StreamedInput } from './streams.ts';

export interface PacedOptions {
  readonly program: Program;
  readonly settings: ModeSettings;
  readonly rules: Rules;
  readonly seed: number;
  readonly inputs: RecordingInputs;
  readonly services?: ServiceOptions | undefined;
  /** In place of the program's `stdin`. It must keep what is read. */
  readonly stdin?: StreamedInput;
  /** Gets the output as the run goes on. */
  readonly output?: BufferedOutput;
  /** `length` gives how many steps the run has taken. */
  readonly guard?: (sites: SiteTable, length: () => number) => Guard;
  readonly beforeInput?: Steering['beforeInput'];
  readonly note: string;
}

/** Output that comes faster than this is written in larger pieces. */
const FLUSH_MS = 20;

/** Runs a program in a mode on the machine: the run that a live one has to equal. */
export function runPaced(options: PacedOptions): { pkg: ReplayPackage; stats: ModeStats } {
  const { settings, seed, inputs, stdin, output, beforeInput, note } = options;
  const program = withPacing(options.program, PACED);
  const rules = withPacing(options.rules, PACED);
  const gateway = options.services && new GatewayThread(options.services, program.cwd);
  if (gateway !== undefined) gateway.keepsTime = true;
  const engine = new Engine(program, inputs, { gateway });
  const machine = new Machine(engine.world, rules, { seed });
  let [shown, flushed] = [0, 0];
  const passOn = (urgent: boolean): void => {
    if (output === undefined) return;
    for (const { request } of machine.trace(shown)) {
      if (request?.kind === 'output') output.write(request.stream, request.text);
    }
    shown = machine.length;
    if (!urgent && performance.now() - flushed < FLUSH_MS) return;
    output.flush();
    flushed = performance.now();
  };
  if (stdin !== undefined) {
    engine.services.input = (range) => {
      if (!stdin.hasLine) passOn(true);
      return stdin.read(range);
    };
  }
  try {
    const { stats } = runMode(machine, settings, {
      guard: options.guard?.(engine, () => machine.length),
      beforeInput,
      afterRound: () => passOn(false),
    });
    const runs = [recordRun('run', machine, engine)];
    const given = { ...program, stdin: stdin?.consumed ?? program.stdin };
    return { pkg: { program: given, rules, inputs: inputs.recorded(), note, runs }, stats };
  } finally {
    engine.close();
    gateway?.close();
    passOn(true);
  }
}
