import type { RunId } from '../../contract/index.ts';
import type { BuildId, LabFailure } from '../calls.ts';
import type { Build } from './build.ts';
import type { Run } from './run.ts';

/** About a gigabyte of traces. */
const MOST_STEPS = 2_500_000;
/** Two, since two runs may be compared. */
const ALWAYS_KEPT = 2;
/** How many builds keep their hosts running. */
const WARM_BUILDS = 2;

/** Tells the server to load something and ask again. */
export class NotHeld extends Error {
  constructor(readonly missing: NonNullable<LabFailure['unloaded']>) {
    super(`The ${missing.kind} is not loaded`);
  }
}

/** Makes `key` the newest of a map that is in order of use. */
function touch<Value>(map: Map<number, Value>, key: number, kind: 'run' | 'build'): Value {
  const value = map.get(key);
  if (value === undefined) throw new NotHeld({ kind, id: key });
  map.delete(key);
  map.set(key, value);
  return value;
}

/**
 * The builds and runs that the lab holds. The least recently used are dropped, since the server can load them again.
 */
export class RunCache {
  readonly #builds = new Map<BuildId, Build>();
  readonly #runs = new Map<RunId, Run>();

  build(id: BuildId): Build {
    const build = touch(this.#builds, id, 'build');
    for (const cold of [...this.#builds.values()].slice(0, -WARM_BUILDS)) cold.closeHosts();
    return build;
  }

  run(id: RunId): Run {
    const run = touch(this.#runs, id, 'run');
    this.build(run.build.id);
    return run;
  }

  peek(id: BuildId): Build | undefined {
    return this.#builds.get(id);
  }

  holds(run: RunId): boolean {
    return this.#runs.has(run);
  }

  addBuild(build: Build): void {
    if (!this.#builds.has(build.id)) this.#builds.set(build.id, build);
  }

  addRun(id: RunId, run: Run): void {
    this.#runs.set(id, run);
    let steps = [...this.#runs.values()].reduce((sum, held) => sum + held.steps.length, 0);
    for (const [oldId, old] of [...this.#runs].slice(0, -ALWAYS_KEPT)) {
      if (steps <= MOST_STEPS) break;
      steps -= old.steps.length;
      this.#runs.delete(oldId);
    }
  }

  clear(kept: BuildId | undefined): void {
    for (const [id, build] of this.#builds) {
      if (id === kept) continue;
      build.closeHosts();
      this.#builds.delete(id);
    }
    for (const [id, run] of this.#runs) if (run.build.id !== kept) this.#runs.delete(id);
  }
}
