import type { Command } from 'commander';
import { Engine } from '../engine/hosts/engine.ts';
import { RealInputs } from '../engine/hosts/inputs.ts';
import { Machine } from '../engine/machine/machine.ts';
import { writePackage } from '../engine/replay/package.ts';
import { recordRun } from '../engine/replay/record.ts';
import { CalmScheduler } from '../engine/schedule/calm.ts';
import { runToEnd } from '../engine/schedule/scheduler.ts';
import { type ProgramFlags, programOf, rulesOf, takesProgram, wholeNumber } from './options.ts';
import { reportRun } from './run-report.ts';

interface Flags extends ProgramFlags {
  readonly seed: number;
  readonly save?: string;
}

export function configure(command: Command): void {
  takesProgram(command)
    .option('--seed <n>', "the seed of the program's randomness", wholeNumber(0), 0)
    .option('--save <package>', 'write the run as a replay package')
    .action((file: string, args: string[], flags: Flags) => {
      const program = programOf(file, args, flags);
      const inputs = new RealInputs();
      const engine = new Engine(program, inputs);
      try {
        const machine = new Machine(engine.world, rulesOf(flags), flags.seed);
        runToEnd(machine, new CalmScheduler());
        const run = recordRun('run', machine, engine);
        if (flags.save)
          writePackage(flags.save, { program, rules: run.rules, inputs: inputs.recorded(), note: '', runs: [run] });
        reportRun(run, { ...engine.stats }, flags.json === true);
      } finally {
        engine.close();
      }
    });
}
