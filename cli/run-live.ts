import { readFileSync } from 'node:fs';
import { LiveHosts } from '../engine/modes/live/hosts.ts';
import type { LiveRun } from '../engine/modes/live/run.ts';
import type { Sink } from '../engine/modes/live/streams.ts';
import { HeddleError } from '../engine/protocol/error.ts';
import type { RunReport, Saving } from '../engine/protocol/report.ts';
import type { SiteTable } from '../engine/protocol/source.ts';
import type { Ending } from '../engine/protocol/trace.ts';
import type { RecordedRun } from '../engine/replay/package.ts';
import { EXIT_BUG, EXIT_OK, harmless, paint, printJson, shortPath } from './output.ts';
import { flagsOf, passThrough, type RunPlan, saveRun } from './run-plan.ts';

/** With `--json` the output is held for the document, so it has to fit in a string. */
const MOST_HELD = 2 ** 28;

/** What a guard has to add to the report of the run, and to its package. */
interface Additions {
  stats(ending: Ending, sites: SiteTable): RunReport['stats'];
  extras(): RecordedRun['extras'];
}

/** `heddle run --live`. */
export async function runLive(plan: RunPlan, additions?: Additions): Promise<void> {
  const { json, save } = plan;
  const printed = save === undefined ? undefined : (await import('node:crypto')).createHash('sha256');
  let stdout = '';
  const output: Sink = (stream, text) => {
    if (stream === 'stdout') printed?.update(text);
    if (!json) passThrough(stream, text);
    else if (stream === 'stdout') stdout += text;
    if (stdout.length > MOST_HELD) throw new HeddleError('limit', 'The program wrote too much for --json');
  };

  const began = performance.now();
  // The hosts start up while the compiler and the machine load.
  const hosts = new LiveHosts({ settings: plan.settings, guarded: plan.guard !== undefined, keepsMemory: false });
  hosts.prewarm(readFileSync(plan.program.file, 'latin1'));
  const { LiveRun } = await import('../engine/modes/live/run.ts');
  const live = new LiveRun({ ...plan, hosts, output, reproducible: save !== undefined });
  let ending: Ending;
  try {
    ending = live.run() as Ending;
  } finally {
    live.close();
  }
  const seconds = Math.round(performance.now() - began) / 1000;
  const status = ending.status as RunReport['status'];
  process.exitCode = status === 'ok' ? EXIT_OK : EXIT_BUG;
  const more = additions?.stats(ending, live.sites);
  if (!json && status !== 'ok') tellBug(live, ending, plan);
  let saving: Saving | undefined;
  if (save !== undefined) {
    const { reproduce } = await import('../engine/modes/live/reproduce.ts');
    const note = `heddle run --live ${flagsOf(plan)}`;
    const pkg = reproduce(live, { ...plan, note }, printed?.digest('hex') as string);
    const runs = pkg.runs.map((run) => ({ ...run, extras: { ...run.extras, ...additions?.extras() } }));
    saving = await saveRun(save, { ...pkg, runs });
  }
  if (!json) return;
  const { counts, steps } = live;
  printJson({
    status,
    stdout,
    steps,
    traceHash: counts.quantaHash,
    stats: { ...counts, live: true, seconds, ...more },
    ...saving,
  } satisfies RunReport);
}

function tellBug({ bug }: LiveRun, ending: Ending, plan: RunPlan): void {
  const stack = ending.status === 'failure' ? ending.failure.stack : undefined;
  const place = bug?.location && stack === undefined ? ` (${shortPath(bug.location.file)}:${bug.location.line})` : '';
  const again =
    plan.save === undefined ? `To keep it, add --save FILE.heddle to the same input and ${flagsOf(plan)}\n` : '';
  const heading = paint(['red', 'bold'], ending.status, process.stderr);
  passThrough('stderr', `${heading} ${harmless(stack ?? bug?.message ?? '')}${place}\n${again}`);
}
