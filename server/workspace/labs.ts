import { HeddleError } from '../../engine/protocol/error.ts';
import type { RunId, ViewName } from '../contract/index.ts';
import type { BuildId, BuildRecord, LabCalls, LabEvents, Recipe } from '../lab/calls.ts';
import { LabProcess, Unloaded } from './lab-process.ts';

/** Each run that a call names may have to be loaded, with its build. */
const MOST_LOADS = 250;

/** In a run longer than this, running a thread again takes long enough to be felt as a slow seek. */
const LONG_RUN = 30_000;

/** The questions that run the program's code. */
const RERUNNING: ReadonlySet<ViewName> = new Set(['inspect', 'choices', 'travel', 'tasks']);

/** What a lab is given back when it lacks something. */
export interface Records {
  build(id: BuildId): BuildRecord;
  run(id: RunId): { readonly build: BuildId; readonly recipe: Recipe; readonly steps: number };
}

type Answer<Name extends keyof LabCalls> = Promise<Awaited<ReturnType<LabCalls[Name]>>>;

/**
 * The processes in which programs run. One does nearly everything. A second, started when a long run is first looked
 * into, replays that run for itself, so that moving the cursor never waits for a stack to be worked out.
 */
export class Labs {
  readonly main: LabProcess;
  readonly #second: LabProcess;

  constructor(
    events: LabEvents,
    private readonly records: Records,
  ) {
    this.main = new LabProcess(events);
    this.#second = new LabProcess(events);
  }

  ask<Name extends keyof LabCalls>(name: Name, ...args: Parameters<LabCalls[Name]>): Answer<Name> {
    return this.#ask(this.main, name, args);
  }

  async view(name: ViewName, argument: { run: RunId }): Promise<unknown> {
    const isSlow = RERUNNING.has(name) && this.records.run(argument.run).steps > LONG_RUN;
    return this.#ask(isSlow ? this.#second : this.main, 'view', [name, argument]);
  }

  /** For when what it holds is no longer true: another workspace, or a package that is now trusted. */
  dropSecond(): void {
    this.#second.kill();
  }

  /** Ends whatever they are doing, at once. */
  restart(): void {
    this.#second.kill();
    this.main.kill();
    this.main.warm();
  }

  async close(): Promise<void> {
    await Promise.all([this.main.close(), this.#second.close()]);
  }

  /** Calls a lab, first giving it whatever it lacks. */
  async #ask<Name extends keyof LabCalls>(lab: LabProcess, name: Name, args: Parameters<LabCalls[Name]>): Answer<Name> {
    for (let loads = 0; loads < MOST_LOADS; loads++) {
      try {
        return await lab.call(name, ...args);
      } catch (error) {
        if (!(error instanceof Unloaded)) throw error;
        const { kind, id } = error.missing;
        if (kind === 'build') await lab.call('loadBuild', id, this.records.build(id));
        else await this.#ask(lab, 'loadRun', [id, this.records.run(id).build, this.records.run(id).recipe]);
      }
    }
    throw new HeddleError('limit', 'These schedules are too long to hold all at once.');
  }
}
