import { inDependency } from '../../engine/analysis/names.ts';
import { Engine } from '../../engine/hosts/engine.ts';
import { HeddleError } from '../../engine/protocol/error.ts';
import type { ServiceOptions } from '../../engine/protocol/gateway.ts';
import { PACINGS, pacingOf } from '../../engine/protocol/pacing.ts';
import { withLeastEnvironment } from '../../engine/replay/least-environment.ts';
import type { ReplayPackage } from '../../engine/replay/package.ts';
import { encodePackage } from '../../engine/replay/package-writer.ts';
import { withoutPasswords } from '../../engine/replay/passwords.ts';
import { recordPackage } from '../../engine/replay/record.ts';
import { secretsIn } from '../../engine/replay/secrets.ts';
import { explainBug } from '../../engine/search/explain.ts';
import { describePattern } from '../../engine/team/avoid/signature/describe.ts';
import { addBug } from '../../engine/team/avoid/signature/signature.ts';
import type { Change, ModeSettings, PackageContents, RunId, ViewName } from '../contract/index.ts';
import type { ModeRow } from '../contract/tabs.ts';
import { attempt } from './actions/branch.ts';
import { explore } from './actions/exploration.ts';
import { type Described, describeMade } from './actions/made.ts';
import { compareModes, runProgram } from './actions/modes.ts';
import type {
  Branched,
  BuildId,
  BuildRecord,
  ExploreRequest,
  LabCalls,
  LabEvents,
  Made,
  NamedRun,
  OpenedPackage,
  Recipe,
} from './calls.ts';
import { Build, hasChanged } from './runs/build.ts';
import { RunCache } from './runs/cache.ts';
import { bugIn, Run, replay } from './runs/run.ts';
import { VIEW_ANSWERS } from './views/views.ts';

export class Lab implements LabCalls {
  readonly #cache = new RunCache();
  #exploration: AbortController | undefined;

  constructor(private readonly events: LabEvents) {}

  loadBuild(id: BuildId, record: BuildRecord): void {
    this.#cache.addBuild(new Build(id, record));
  }

  loadRun(id: RunId, buildId: BuildId, recipe: Recipe): void {
    if (this.#cache.holds(id)) return;
    const build = this.#cache.build(buildId);
    if (recipe.kind === 'packaged') {
      this.#cache.addRun(
        id,
        new Run(build, pacingOf(build.program), (build.pkg as ReplayPackage).runs[recipe.position]),
      );
      return;
    }
    const { rules, chance, actors, choices, extras, traceHash } = recipe;
    const pacing = PACINGS[recipe.pacing];
    const schedule = { ...chance, choices: Array.from(choices, (actor) => actors[actor]) };
    const run = Run.of(build, pacing, replay(build.engine(pacing), rules, schedule), extras);
    if (run.recorded.traceHash !== traceHash)
      throw new HeddleError('divergence', 'The schedule did not repeat when it was run again.');
    this.#cache.addRun(id, run);
  }

  clear(kept: BuildId | undefined): void {
    this.#cache.clear(kept);
  }

  hasChanged(id: BuildId, record: BuildRecord): boolean {
    return hasChanged(this.#cache.peek(id)?.record() ?? record);
  }

  trust(build: BuildId): void {
    this.#cache.build(build).trusted = true;
  }

  allowServices(build: BuildId, services: ServiceOptions): void {
    this.#cache.build(build).services = services;
  }

  openPackage(buildId: BuildId, firstId: RunId): OpenedPackage {
    const build = this.#cache.build(buildId);
    const pkg = build.pkg as ReplayPackage;
    const runs = pkg.runs.map((recorded, position) => {
      const run = new Run(build, pacingOf(pkg.program), recorded);
      this.#cache.addRun(firstId + position, run);
      const described = { run, name: recorded.name, origin: 'Recorded in the package.' };
      return describeMade(firstId + position, described, { kind: 'packaged', position });
    });
    const isBorrowed = (file: string): number => Number(inDependency({ file }));
    const files = Object.keys(pkg.inputs.files)
      .sort()
      .sort((a, b) => isBorrowed(a) - isBorrowed(b));
    return { entry: pkg.program.file, note: pkg.note, files, services: pkg.program.connect ?? [], runs };
  }

  run(build: BuildId, settings: ModeSettings, firstId: RunId): Made {
    return this.#keep([runProgram(this.#cache.build(build), settings)], firstId);
  }

  compareModes(build: BuildId, settings: ModeSettings): ModeRow[] {
    return compareModes(this.#cache.build(build), settings);
  }

  async explore(buildId: BuildId, request: ExploreRequest, firstId: RunId): Promise<Made> {
    const build = this.#cache.build(buildId);
    const [from, watched] = [request.from, request.watch].map((named) =>
      named ? this.#cache.run(named.run) : undefined,
    );
    from?.requireBranching();
    this.#exploration = new AbortController();
    const { signal } = this.#exploration;
    const pkg = await explore({
      build,
      request,
      from,
      watched,
      signal,
      report: (view) => this.events.exploration(view),
    });
    return pkg ? this.#keepBug(build, pkg, firstId) : { runs: [], record: build.record() };
  }

  cancelExploration(): void {
    this.#exploration?.abort();
  }

  explain(id: RunId, firstId: RunId): Made {
    const run = this.#cache.run(id);
    run.requireBranching();
    const bug = bugIn(run);
    if (bug === undefined) throw new HeddleError('usage', 'This schedule has no bug to explain.');
    const { rules, schedule } = run.recorded;
    const suspect = { key: bug.identity, kind: bug.kind, schedule, simulation: 1 };
    const { pkg } = run.build.withGateway((gateway) => {
      const engine = gateway ? new Engine(run.engine.program, run.build.inputs, { gateway }) : run.engine;
      try {
        return explainBug(suspect, engine, rules, undefined);
      } finally {
        if (engine !== run.engine) engine.close();
      }
    });
    return this.#keepBug(run.build, pkg, firstId);
  }

  branch(id: RunId, change: Change, firstId: RunId): Branched {
    const result = attempt(this.#cache.run(id), change);
    return result.outcome === 'made' ? { outcome: 'made', made: this.#keep([result], firstId) } : result;
  }

  packageContents(runs: readonly NamedRun[]): PackageContents {
    const pkg = this.#exported(runs);
    const { inputs, program } = pkg;
    return {
      files: Object.entries(inputs.files).map(([path, bytes]) => ({ path, bytes: bytes.length })),
      folders: Object.keys(inputs.listings),
      variables: Object.keys(inputs.variables),
      variableNames: inputs.variableNames !== null,
      args: program.args,
      secrets: secretsIn(pkg),
    };
  }

  packageBytes(runs: readonly NamedRun[], note: string): Uint8Array {
    return encodePackage({ ...this.#exported(runs), note });
  }

  addToLibrary(runs: readonly NamedRun[], path: string): string {
    const { signature, added } = addBug(path, this.#package(runs), `“${runs[0].name}”`);
    return `${added ? 'Added' : 'The library already has'} ${signature.id}: ${signature.patterns.map(describePattern).join('; ')}.`;
  }

  view(name: ViewName, argument: unknown): unknown {
    const runOf = (id: RunId): Run => this.#cache.run(id);
    return VIEW_ANSWERS[name](runOf((argument as { run: RunId }).run), argument as never, runOf);
  }

  /** The runs are made again in fresh hosts, so that the package holds what they read and no more. */
  #package(named: readonly NamedRun[]): ReplayPackage {
    const runs = named.map(({ id }) => this.#cache.run(id));
    const [{ build, pacing, recorded }] = runs;
    if (runs.some((run) => run.build !== build || run.pacing !== pacing)) {
      throw new HeddleError(
        'usage',
        'Schedules can share a package only if they were made from the same source and settings.',
      );
    }
    const wanted = runs.map((run, at) => ({ ...run.recorded, name: named[at].name }));
    if (build.pkg && !build.trusted) return { ...build.pkg, runs: wanted };
    return recordPackage(runs[0].engine.program, build.inputs, recorded.rules, wanted);
  }

  #exported(named: readonly NamedRun[]): ReplayPackage {
    const pkg = this.#package(named);
    return this.#cache.run(named[0].id).build.trusted ? withoutPasswords(withLeastEnvironment(pkg)) : pkg;
  }

  #keepBug(build: Build, pkg: ReplayPackage, firstId: RunId): Made {
    const origins = ['Found by exploring, and minimised.', 'The passing schedule that is nearest to the bug.'];
    const made = pkg.runs.map((recorded, at) => ({
      run: new Run(build, pacingOf(pkg.program), recorded),
      name: at === 0 ? 'bug' : 'nearest pass',
      origin: origins[at],
    }));
    return this.#keep(made, firstId);
  }

  #keep(made: readonly Described[], firstId: RunId): Made {
    const runs = made.map((described, at) => {
      this.#cache.addRun(firstId + at, described.run);
      return describeMade(firstId + at, described);
    });
    return { runs, record: made[0].run.build.record() };
  }
}
