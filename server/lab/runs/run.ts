import { type Bug, bugOf, endlessBug } from '../../../engine/analysis/bug.ts';
import { Describer } from '../../../engine/analysis/describe.ts';
import { type Race, racesOf } from '../../../engine/analysis/races.ts';
import type { Engine } from '../../../engine/hosts/engine.ts';
import type { Inspector } from '../../../engine/hosts/inspector.ts';
import { Machine } from '../../../engine/machine/machine.ts';
import { HeddleError } from '../../../engine/protocol/error.ts';
import { FREE, type Pacing, pacingOf } from '../../../engine/protocol/pacing.ts';
import type { Rules } from '../../../engine/protocol/program.ts';
import type { SiteTable } from '../../../engine/protocol/source.ts';
import type { Schedule, Step } from '../../../engine/protocol/trace.ts';
import { type RecordedRun, sitesOf } from '../../../engine/replay/package.ts';
import { divergence, recordRun } from '../../../engine/replay/record.ts';
import { traceHash } from '../../../engine/replay/trace-hash.ts';
import { Travel } from '../../../engine/replay/travel.ts';
import type { StepRow } from '../../contract/timeline.ts';
import type { Build } from './build.ts';
import { Columns } from './columns.ts';
import { glyphOf, labelOf } from './glyph.ts';

const LONGEST_TEXT = 300;
/** Requests and statements begin alike, so their labels need more room than a value's. */
const LONGEST_GIST = 18;

export const clip = (text: string, longest = LONGEST_TEXT): string =>
  text.length > longest ? `${text.slice(0, longest - 1)}…` : text;

/** Follows a schedule for as far as it applies. */
export function replay(engine: Engine, rules: Rules, { choices, ...chance }: Schedule): Travel {
  const machine = new Machine(engine.world, rules, chance);
  return Travel.record(machine, (mark) => {
    for (const actor of choices) {
      if (machine.moveOf(actor) === undefined) return;
      machine.step(actor);
      mark();
    }
  });
}

/** Something worked out from a run when it is first needed, and kept for as long as the run is. */
export function derived<Value>(make: (run: Run) => Value): (run: Run) => Value {
  const made = new WeakMap<Run, { value: Value }>();
  return (run) => {
    const entry = made.get(run) ?? { value: make(run) };
    made.set(run, entry);
    return entry.value;
  };
}

export const racesIn = derived(({ steps }): Race[] => racesOf(steps));

export const bugIn = derived(({ recorded, steps, sites }): Bug | undefined =>
  recorded.ending.status === 'limit' && recorded.extras.livelock === true
    ? endlessBug(steps, sites)
    : bugOf(recorded.ending, steps, sites),
);

/** One schedule. What the window shows comes from its record; only `travel` and inspection run the program's code. */
export class Run {
  readonly steps: readonly Step[];
  readonly sites: SiteTable;
  #travel: Travel | undefined;
  #describer: Describer | undefined;
  #columns: Columns | undefined;

  /** `pacing` says which of the build's engines made it. */
  constructor(
    readonly build: Build,
    readonly pacing: Pacing,
    readonly recorded: RecordedRun,
    travel?: Travel,
  ) {
    this.steps = recorded.steps;
    this.sites = sitesOf(recorded);
    this.#travel = travel;
  }

  static of(build: Build, pacing: Pacing, travel: Travel, extras: RecordedRun['extras'] = {}): Run {
    return new Run(build, pacing, recordRun('', travel.end(), build.engine(pacing), extras), travel);
  }

  /** Under a mode's rules the machine offers moves that only the mode knows to be legal, so no other may be picked. */
  get canBranch(): boolean {
    return pacingOf(this.recorded.rules) === FREE;
  }

  /** Whether other schedules may be tried unasked, to show what they would give. With real services they would write. */
  get canPreview(): boolean {
    return this.build.trusted && this.build.program.connect === undefined;
  }

  requireBranching(): void {
    if (this.canBranch) return;
    throw new HeddleError(
      'usage',
      'A deterministic mode gives one schedule. Branch or explore from a default run instead.',
    );
  }

  get inspector(): Inspector {
    return this.build.inspector(this.pacing);
  }

  get engine(): Engine {
    return this.build.engine(this.pacing);
  }

  /** Its steps are the record's, index for index, but with the engine's site ids. */
  get travel(): Travel {
    if (this.#travel === undefined) {
      const travel = replay(this.engine, this.recorded.rules, this.recorded.schedule);
      if (traceHash(travel.steps, this.engine) !== this.recorded.traceHash) {
        throw divergence(this.steps, this.sites, travel.steps, this.engine);
      }
      this.#travel = travel;
    }
    return this.#travel;
  }

  get describer(): Describer {
    this.#describer ??= new Describer(this.steps, this.sites);
    return this.#describer;
  }

  get columns(): Columns {
    this.#columns ??= new Columns(this.describer);
    return this.#columns;
  }

  step(index: number): Step {
    const step = this.steps[index];
    if (step === undefined) throw new HeddleError('usage', `The run has no step ${index}`);
    return step;
  }

  /** Like `labelOf`, which cannot know what the data on a connection says. */
  label(step: Step, longest?: number): string {
    const subject = this.describer.traffic.subject(step);
    return subject === undefined ? labelOf(step, longest) : clip(subject, longest ?? LONGEST_GIST);
  }

  row(index: number): StepRow {
    const step = this.step(index);
    const { describer } = this;
    return {
      index,
      thread: step.thread ?? null,
      glyph: glyphOf(step),
      text: clip(describer.step(step)),
      label: this.label(step),
      location: describer.location(step) ?? null,
      time: Math.round(step.time * 10) / 10,
    };
  }
}
