import { type Command, Option } from 'commander';
import { HeddleError } from '../engine/protocol/error.ts';
import { type RecordedRun, type ReplayPackage, statusOf } from '../engine/replay/package.ts';
import { readPackage } from '../engine/replay/package-reader.ts';
import { openRun, recordRun } from '../engine/replay/record.ts';
import { storyIn } from '../engine/replay/story.ts';
import { duration, type ServiceFlags, servicesOf, takesServices, wholeNumber } from './options.ts';
import { harmless, paint, printJson, printLine } from './output.ts';
import { reportRun } from './run-report.ts';
import { formatStory } from './story.ts';

interface Flags extends ServiceFlags {
  readonly schedule: number;
  readonly show?: boolean;
  readonly story?: boolean;
  readonly against?: string;
  readonly time?: number;
  readonly overtime?: number;
  readonly simulations?: number;
  readonly out: string;
  readonly json?: boolean;
}

export function configure(command: Command): void {
  takesServices(command)
    .argument('<package>', 'a .heddle file')
    .option('--schedule <n>', "which of the package's schedules to run", wholeNumber(1), 1)
    .option('--show', 'print what the package holds, and run nothing')
    .option('--story', 'print only the story of its bug, and run nothing')
    .addOption(
      new Option('--against <dir>', 'check whether the bug is still there in edited source').conflicts([
        'show',
        'story',
      ]),
    )
    .option('--time <seconds>', 'with --against, how long to search (default: 5)', duration('refused'))
    .option('--overtime <seconds>', 'with --against, as for explore', duration('refused'))
    .option('--simulations <n>', 'with --against, how many runs to search', wholeNumber(1))
    .option('--out <dir>', 'with --against, where the package of a bug goes', '.heddle')
    .option('--json', 'print one JSON document')
    .action(async (path: string, flags: Flags) => {
      const pkg = readPackage(path);
      const run: RecordedRun | undefined = pkg.runs[flags.schedule - 1];
      if (run === undefined)
        throw new HeddleError('usage', `${path} has no schedule ${flags.schedule}: it holds ${pkg.runs.length}`);
      const { against: folder, time: seconds, overtime, simulations, out, json = false } = flags;
      if (folder === undefined && (flags.connect ?? flags.reset) !== undefined)
        throw new HeddleError('usage', 'A package replays with no service. --connect and --reset go with --against');
      const services = servicesOf(flags, true);
      if (folder !== undefined)
        await (await import('./against.ts')).checkFix(
          pkg,
          run,
          { folder, seconds, overtime, simulations, out, services },
          json,
        );
      else if (flags.story) tell(pkg, run, path, json);
      else if (flags.show) show(pkg, run, path, json);
      else replay(pkg, run, path, json);
    });
}

function tell(pkg: ReplayPackage, run: RecordedRun, packagePath: string, json: boolean): void {
  const story = storyIn(pkg, run);
  if (json) printJson({ story: story ?? null });
  else printLine(story === undefined ? 'This schedule has no bug.' : formatStory(story, { packagePath }));
}

function replay(pkg: ReplayPackage, recorded: RecordedRun, packagePath: string, json: boolean): void {
  const { engine, machine } = openRun(pkg, recorded);
  engine.close();
  const story = json ? undefined : storyIn(pkg, recorded);
  const told = story && formatStory(story, { packagePath, stream: process.stderr });
  reportRun(recordRun(recorded.name, machine, engine, recorded.extras), { ...engine.threads.stats }, json, told);
}

function show(pkg: ReplayPackage, run: RecordedRun, packagePath: string, json: boolean): void {
  const { program, note, inputs } = pkg;
  const summarise = (each: RecordedRun) => ({
    status: statusOf(each),
    steps: each.steps.length,
    traceHash: each.traceHash,
  });
  const schedules = pkg.runs.map((each) => ({ name: each.name, ...summarise(each) }));
  const files = Object.keys(inputs.files);
  const variables = Object.keys(inputs.variables);
  const story = storyIn(pkg, run);
  if (json) {
    const contents = { file: program.file, args: program.args, note, schedules, files, variables };
    printJson({ ...summarise(run), stdout: run.stdout, stats: {}, ...contents, story: story ?? null });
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
  section('Services, whose replies it holds', program.connect ?? []);
  section('Files', files);
  section('Environment variables', variables);
  section('Output', run.stdout === '' ? [] : run.stdout.trimEnd().split('\n'));
  if (story !== undefined) printLine(`\n${formatStory(story, { packagePath })}`);
}
