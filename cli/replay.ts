import type { Command } from 'commander';
import { HeddleError } from '../engine/protocol/error.ts';
import { type RecordedRun, type ReplayPackage, readPackage, statusOf } from '../engine/replay/package.ts';
import { openRun, recordRun } from '../engine/replay/record.ts';
import { wholeNumber } from './options.ts';
import { harmless, paint, printJson, printLine } from './output.ts';
import { reportRun } from './run-report.ts';

interface Flags {
  readonly schedule: number;
  readonly show?: boolean;
  readonly json?: boolean;
}

export function configure(command: Command): void {
  command
    .argument('<package>', 'a .heddle file')
    .option('--schedule <n>', "which of the package's schedules to run", wholeNumber(1), 1)
    .option('--show', 'print what the package holds, and run nothing')
    .option('--json', 'print one JSON document')
    .action((path: string, flags: Flags) => {
      const pkg = readPackage(path);
      const run: RecordedRun | undefined = pkg.runs[flags.schedule - 1];
      if (run === undefined)
        throw new HeddleError('usage', `${path} has no schedule ${flags.schedule}: it holds ${pkg.runs.length}`);
      if (flags.show) show(pkg, run, flags.json === true);
      else replay(pkg, run, flags.json === true);
    });
}

function replay(pkg: ReplayPackage, recorded: RecordedRun, json: boolean): void {
  const { engine, machine } = openRun(pkg, recorded);
  engine.close();
  reportRun(recordRun(recorded.name, machine, engine, recorded.extras), { ...engine.stats }, json);
}

function show(pkg: ReplayPackage, run: RecordedRun, json: boolean): void {
  const { program, note, inputs } = pkg;
  const summarise = (each: RecordedRun) => ({
    status: statusOf(each),
    steps: each.steps.length,
    traceHash: each.traceHash,
  });
  const schedules = pkg.runs.map((each) => ({ name: each.name, ...summarise(each) }));
  const files = Object.keys(inputs.files);
  const variables = Object.keys(inputs.variables);
  if (json) {
    const contents = { file: program.file, args: program.args, note, schedules, files, variables };
    printJson({ ...summarise(run), stdout: run.stdout, stats: {}, ...contents });
    return;
  }
  const section = (title: string, lines: readonly string[]): void => {
    if (lines.length > 0)
      printLine(`${paint('bold', title)}\n${lines.map((line) => `  ${harmless(line)}`).join('\n')}`);
  };
  section('Program', [[program.file, ...program.args].join(' ')]);
  section('Note', note === '' ? [] : note.split('\n'));
  section(
    'Schedules',
    schedules.map(({ name, status, steps }, index) => `${index + 1}. ${name}: ${status}, ${steps} steps`),
  );
  section('Files', files);
  section('Environment variables', variables);
  section('Output', run.stdout === '' ? [] : run.stdout.trimEnd().split('\n'));
}
