import { type Child, ChildEnded } from '../../child/child.ts';
import type { Tuning } from '../../modes/modelled/scheduler.ts';
import { otherTunings } from '../../modes/modelled/tunings.ts';
import { HeddleError } from '../../protocol/error.ts';
import type { Saving } from '../../protocol/report.ts';
import { savingNotes } from '../../replay/save.ts';
import type { Journal } from './journal.ts';
import type { Course, ReplicaBrief, ReplicaEvent, ReplicaOrder, Report, Retuning } from './protocol.ts';

/** What a group remembers of each point whose output it has released. */
export type Agreed = Pick<Report, 'hash' | 'outputHash'>;

/** Settings under which the failure does not happen, and the hashes that they give at the points before it. */
export interface Workaround {
  readonly course: Course;
  readonly agreed: Agreed[];
}

export interface TrailingReplicaOptions {
  readonly group: number;
  readonly journal: Journal;
  /** The folder for packages. */
  readonly out: string;
  brief(): ReplicaBrief;
  /** The process is killed if it stalls. */
  startChild(): Child;
  onEvent(event: ReplicaEvent): void;
}

/** One process, and the points that it has been through. */
interface Runner {
  readonly child: Child;
  readonly passed: Agreed[];
  work: Promise<unknown>;
}

/**
 * A replica that takes only the input whose output has been released. When the others fail it has not yet taken the
 * input that they failed on, and can take it under another schedule.
 */
export class TrailingReplica {
  readonly #children = new Set<Child>();
  #runner: Runner;
  #isClosed = false;

  constructor(
    private course: Course,
    private readonly options: TrailingReplicaOptions,
  ) {
    this.#runner = this.#start(course);
  }

  /** Goes on as far as the points that are agreed. If it cannot, a fresh one is built when it is needed. */
  follow(agreed: readonly Agreed[]): void {
    const runner = this.#runner;
    runner.work = runner.work
      .then(async () => (await this.#catchUp(runner, agreed)) || runner.child.kill())
      .catch(() => {});
  }

  /** Packages the failure at the first point after `agreed`, and looks for a course that passes it. */
  async findWorkaround(agreed: readonly Agreed[], failed: Report): Promise<Workaround | undefined> {
    const { journal, group, onEvent } = this.options;
    const point = agreed.length;
    const linesAt = (at: number): readonly string[] => {
      const entry = journal.at(at);
      return entry.type === 'lines' ? entry.lines : [];
    };
    const earlier = agreed.flatMap((_, at) => linesAt(at));
    const lines = [...earlier, ...linesAt(point).slice(0, failed.pieces.length)];
    const message = failed.outcome !== null && 'message' in failed.outcome ? failed.outcome.message : '';
    onEvent({ type: 'failed', group, message, line: lines.length });
    await this.#package(lines.join(''));

    const { settings, retunings } = this.course;
    const tunings = otherTunings(retunings.at(-1) ?? settings);
    const fromHere = (tuning: Tuning): Course => ({
      settings,
      retunings: [...retunings, { ...tuning, line: earlier.length }],
    });
    // The harm may have been done earlier, by lines whose output does not show it.
    const fromStart = (tuning: Tuning): Course => ({ settings: { ...settings, ...tuning }, retunings: [] });
    for (const course of [...(point > 0 ? tunings.map(fromHere) : []), ...tunings.map(fromStart)]) {
      if (this.#isClosed) return undefined;
      const passed = await this.#attempt(course, agreed);
      if (passed === undefined) continue;
      const { quantum, order } = course.retunings.at(-1) ?? course.settings;
      onEvent({ type: 'adopted', group, quantum, order, line: course.retunings.at(-1)?.line ?? 0 });
      this.course = course;
      return { course, agreed: passed };
    }
    onEvent({ type: 'note', group, message: 'No other schedule passes with the output that is already released' });
    return undefined;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#children].map((child) => child.kill()));
  }

  #start(course: Course): Runner {
    const child = this.options.startChild();
    this.#children.add(child);
    void child.ended.then(() => this.#children.delete(child));
    const begun = child.call({ type: 'begin', brief: this.options.brief(), course } satisfies ReplicaOrder);
    return { child, passed: [], work: begun.catch(() => child.kill()) };
  }

  #apply({ child }: Runner, point: number): Promise<Report> {
    return child.call({ type: 'apply', entry: this.options.journal.at(point), corrupt: false } satisfies ReplicaOrder);
  }

  /** False if its output is not what was released. */
  async #catchUp(runner: Runner, agreed: readonly Agreed[]): Promise<boolean> {
    const { passed, child } = runner;
    while (passed.length < agreed.length && child.alive) {
      const { hash, outputHash, outcome } = await this.#apply(runner, passed.length);
      if (outcome !== null || outputHash !== agreed[passed.length].outputHash) return false;
      passed.push({ hash, outputHash });
    }
    return child.alive;
  }

  /** The first attempt uses the process that stopped short. It cannot go back, so each later one needs another. */
  async #attempt(course: Course, agreed: readonly Agreed[]): Promise<Agreed[] | undefined> {
    await this.#runner.work;
    const retuning: Retuning | undefined = course.retunings.at(-1);
    const isAtHand = retuning !== undefined && this.#runner.child.alive && this.#runner.passed.length === agreed.length;
    if (!isAtHand) {
      await this.#runner.child.kill();
      if (this.#isClosed) return undefined;
      this.#runner = this.#start(course);
    }
    const runner = this.#runner;
    try {
      await runner.work;
      if (isAtHand) await runner.child.call({ type: 'retune', retuning } satisfies ReplicaOrder);
      if (await this.#catchUp(runner, agreed)) {
        const before = [...runner.passed];
        const { hash, outputHash, outcome } = await this.#apply(runner, agreed.length);
        runner.passed.push({ hash, outputHash });
        if (outcome === null || outcome.status === 'ok') return before;
      }
    } catch (error) {
      if (!(error instanceof ChildEnded)) throw error;
    }
    await runner.child.kill();
    return undefined;
  }

  async #package(stdin: string): Promise<void> {
    const { group, out, onEvent } = this.options;
    const { child, work } = this.#start(this.course);
    try {
      await work;
      const saving = await child.call<Saving>({ type: 'package', stdin, out } satisfies ReplicaOrder);
      onEvent({ type: 'packaged', group, ...saving });
      for (const message of savingNotes(saving)) onEvent({ type: 'note', group, message });
    } catch (error) {
      const why = error instanceof HeddleError ? error.message : `its process ${(error as Error).message}`;
      if (!this.#isClosed) onEvent({ type: 'note', group, message: `No package could be written: ${why}` });
    } finally {
      await child.kill();
    }
  }
}
