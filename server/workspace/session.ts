import { randomInt } from 'node:crypto';
import { HeddleError } from '../../engine/protocol/error.ts';
import type { ServiceOptions } from '../../engine/protocol/gateway.ts';
import type { Program } from '../../engine/protocol/program.ts';
import type { RunId, RunSummary, SessionState, Workspace } from '../contract/index.ts';
import type { ExplorationView } from '../contract/tabs.ts';
import type { Cursor } from '../contract/timeline.ts';
import { type BuildId, type BuildRecord, IDS_PER_CALL, type Made } from '../lab/calls.ts';
import { Stopped } from '../problem.ts';
import type { Folder } from './folder.ts';
import { Labs } from './labs.ts';
import { BranchTree, type Entry } from './tree.ts';

/** An exploration that has not stopped by itself after this long is stuck in the program's code. */
const CANCEL_GRACE_MS = 1500;
/** A question that takes longer than this is shown as work that can be stopped. */
const SLOW_MS = 600;

const NO_INPUTS = { entries: {}, files: {}, listings: {}, variables: {}, variableNames: null };

interface KnownBuild {
  record: BuildRecord;
  readonly file: string;
  stale: boolean;
}

/** What is open, and its schedules. It outlives the lab's process and any window's connection. */
export class Session {
  readonly labs = new Labs(
    { exploration: (view) => this.report(view) },
    { build: (id) => this.#build(id).record, run: (id) => this.tree.get(id) },
  );
  readonly tree = new BranchTree();
  workspace: Workspace | null = null;
  folder: Folder | undefined;
  exploration: ExplorationView | null = null;
  /** Random at first, so that a window can tell a restarted server from the one that it knew. */
  #generation = randomInt(2 ** 40);
  readonly #builds = new Map<BuildId, KnownBuild>();
  readonly #listeners = new Set<(state: SessionState) => void>();
  #work: { readonly label: string } | undefined;
  #stoppedWork = 0;
  #slow = 0;
  #nextId = 1;

  get state(): SessionState {
    const summaryOf = ({ recipe: _recipe, build, pacing, ...entry }: Entry): RunSummary => {
      const { file, stale } = this.#builds.get(build) as KnownBuild;
      const nearestPass = this.tree.nearestPass(entry.id);
      return { ...entry, file, stale, nearestPass, family: `${build} ${pacing}` };
    };
    return {
      generation: this.#generation,
      workspace: this.workspace,
      runs: this.tree.entries.map(summaryOf),
      undo: this.tree.undoLabel,
      activity: this.#work?.label ?? null,
      replaying: this.#slow > 0,
      exploration: this.exploration,
    };
  }

  subscribe(listener: (state: SessionState) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  publish(): void {
    const { state } = this;
    for (const listener of this.#listeners) listener(state);
  }

  report(exploration: ExplorationView): void {
    this.exploration = exploration;
    this.publish();
  }

  /** Reserves numbers for a build, or for the runs of one call. */
  newId(): number {
    this.#nextId += IDS_PER_CALL;
    return this.#nextId - IDS_PER_CALL;
  }

  /** Leaves what was open. A package begins with its one build and its recorded runs. */
  enter(
    workspace: Workspace | null,
    folder: Folder | undefined,
    pkg?: { build: BuildId; record: BuildRecord; entries: Entry[] },
  ): void {
    this.interrupt();
    if (this.#builds.size > 0) this.labs.ask('clear', pkg?.build).catch(() => {});
    this.labs.dropSecond();
    this.#builds.clear();
    if (pkg) this.#builds.set(pkg.build, { record: pkg.record, file: workspace?.entry ?? '', stale: false });
    this.tree.reset(pkg?.entries ?? []);
    this.workspace = workspace;
    this.folder = folder;
    this.exploration = null;
    this.#generation++;
    this.publish();
  }

  /**
   * Waits for a question, which can be stopped if it is slow. One that only waited behind stopped work is asked again.
   */
  async patiently<Result>(ask: () => Promise<Result>): Promise<Result> {
    const [generation, stoppedWork] = [this.#generation, this.#stoppedWork];
    let counted = false;
    const timer = setTimeout(() => {
      counted = true;
      if (++this.#slow === 1) this.publish();
    }, SLOW_MS);
    try {
      return await ask();
    } catch (error) {
      const wasBystander = this.#stoppedWork !== stoppedWork && this.#generation === generation;
      if (!(error instanceof Stopped && wasBystander)) throw error;
    } finally {
      clearTimeout(timer);
      if (counted && --this.#slow === 0) this.publish();
    }
    return this.patiently(ask);
  }

  /** Runs the program's code for one purpose at a time. */
  async work<Result>(label: string, action: () => Promise<Result>): Promise<Result> {
    if (this.#work)
      throw new HeddleError('usage', `Heddle is busy (${this.#work.label.toLowerCase()}). Stop that first.`);
    const work = { label };
    this.#work = work;
    this.publish();
    try {
      return await action();
    } finally {
      if (this.#work === work) this.#work = undefined;
      this.publish();
    }
  }

  /** Ends whatever the lab is doing, at once. */
  interrupt(): void {
    if (this.#work === undefined && this.#slow === 0) return;
    if (this.#work) this.#stoppedWork++;
    this.labs.restart();
    this.#work = undefined;
  }

  /** An exploration is given a moment to report what it has found. */
  stop(): void {
    const work = this.#work;
    if (work === undefined || this.exploration?.result !== null) {
      this.interrupt();
      return;
    }
    this.labs.ask('cancelExploration').catch(() => {});
    setTimeout(() => this.#work === work && this.interrupt(), CANCEL_GRACE_MS).unref();
  }

  /** Notes which builds no longer match the disk. */
  async checkBuilds(): Promise<void> {
    for (const [id, build] of this.#builds) build.stale ||= await this.labs.ask('hasChanged', id, build.record);
  }

  /** The build of this program as the disk has it now. */
  async buildOf(program: Program): Promise<BuildId> {
    await this.checkBuilds();
    const wanted = JSON.stringify(program);
    for (const [id, { record, stale }] of this.#builds) {
      if (!stale && record.kind === 'disk' && JSON.stringify(record.program) === wanted) return id;
    }
    const id = this.newId();
    this.#builds.set(id, {
      record: { kind: 'disk', program, inputs: NO_INPUTS, missing: [] },
      file: program.file,
      stale: false,
    });
    return id;
  }

  get packageBuild(): BuildId | undefined {
    return this.workspace?.kind === 'package' ? [...this.#builds.keys()][0] : undefined;
  }

  /** The user agreed to run the package that was open at that generation, and no other. */
  async trust(generation: number): Promise<void> {
    if (generation !== this.#generation) throw new HeddleError('usage', 'Something else has been opened since.');
    const { workspace, packageBuild } = this;
    if (workspace?.kind !== 'package' || packageBuild === undefined) return;
    const build = this.#build(packageBuild);
    if (build.record.kind === 'package') build.record = { ...build.record, trusted: true };
    this.workspace = { ...workspace, trusted: true };
    this.labs.dropSecond();
    await this.labs.ask('trust', packageBuild);
    this.publish();
  }

  /** The same for its real services. The command and the password are the user's, and are kept only in memory. */
  async allowServices(generation: number, given: Omit<ServiceOptions, 'connect'>): Promise<void> {
    if (generation !== this.#generation) throw new HeddleError('usage', 'Something else has been opened since.');
    const { workspace, packageBuild } = this;
    if (workspace?.kind !== 'package' || packageBuild === undefined || workspace.services.length === 0) return;
    const services = { ...given, connect: workspace.services };
    const build = this.#build(packageBuild);
    if (build.record.kind === 'package') build.record = { ...build.record, services };
    this.workspace = { ...workspace, isConnected: true };
    await this.labs.ask('allowServices', packageBuild, services);
    this.publish();
  }

  /** Puts what the lab has made in the tree, and returns the id of its first run. */
  adopt(build: BuildId, { runs, record }: Made, parent: RunId | null, from?: Cursor): RunId | null {
    if (record) this.#build(build).record = record;
    const present = this.tree.entries.some(({ id }) => id === parent);
    return runs.length === 0 ? null : this.tree.add(build, runs, present ? parent : null, from);
  }

  close(): Promise<void> {
    this.#listeners.clear();
    return this.labs.close();
  }

  #build(id: BuildId): KnownBuild {
    const build = this.#builds.get(id);
    // Something else has been opened since.
    if (build === undefined) throw new Stopped();
    return build;
  }
}
