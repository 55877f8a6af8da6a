import type { Footprint, StepRange } from './footprint.ts';
import type { MachineRunner } from './machine-runner.ts';
import type { Stop } from './meter.ts';
import { followsSync } from './quantum-meter.ts';
import type { Lane } from './runner.ts';
import type { ModeSettings } from './settings.ts';
import { type ModeStats, type Quantum, Series, Tally } from './statistics.ts';

const MOST_LISTED = 200_000;

/** How a quantum fared as a transaction. */
export interface Trial {
  readonly operations: number;
  /** How many of the quantum's steps it supplied. */
  readonly steps: number;
  readonly squashed: boolean;
  readonly restarts: number;
  /** When its last attempt began, from the start of the round. */
  readonly began: number;
}

/** Records the quanta of a run on the machine, and models how long they would take with a processor for each thread. */
export class Recorder extends Tally {
  /** Set before a transaction's quantum is recorded. */
  trial: Trial | undefined;
  readonly #listed: Quantum[] = [];
  readonly #reads = new Series();
  readonly #writes = new Series();
  /** The quanta that have yet to be given their place in modelled time. */
  #round: Quantum[] = [];
  #operations = 0;
  #parallel = 0;
  #squashes = 0;
  /** When the token is next free. */
  #time = 0;
  /** In `turns`, when each thread's last turn ended, or when it was started. */
  readonly #ready: number[] = [0];

  constructor(
    settings: ModeSettings,
    private readonly runner: MachineRunner,
  ) {
    super(settings);
  }

  override beginRound(): void {
    this.#placeRound();
    super.beginRound();
  }

  override quantum(lane: Lane, stop: Stop): void {
    super.quantum(lane, stop);
    const footprint = this.runner.collect(lane);
    const squashed = this.trial?.squashed ?? false;
    const restarts = this.trial?.restarts ?? 0;
    const parts = this.#split(stop, footprint);
    const [readSet, writeSet] = [footprint.reads.size, footprint.writes.size];
    const quantum = {
      thread: lane.name,
      round: this.rounds - 1,
      end: stop.end,
      ...parts,
      squashed,
      restarts,
      readSet,
      writeSet,
    };
    const useful = squashed ? 0 : parts.parallel.operations;
    this.#parallel += useful;
    this.#operations += useful + parts.serial.operations;
    this.#squashes += restarts + Number(squashed);
    this.#reads.add(readSet);
    this.#writes.add(writeSet);
    if (this.settings.mode === 'turns') this.#placeTurn(lane, quantum);
    else this.#round.push(quantum);
  }

  stats(): ModeStats {
    this.#placeRound();
    const summary = {
      ...this.counts(),
      operations: this.#operations,
      parallelShare: Math.round((1000 * this.#parallel) / Math.max(this.#operations, 1)) / 1000,
      squashes: this.#squashes,
      readSet: this.#reads.spread,
      writeSet: this.#writes.spread,
      modelledTime: this.#time,
    };
    return { summary, quanta: this.#listed };
  }

  #split(stop: Stop, footprint: Footprint): Pick<Quantum, 'parallel' | 'serial'> {
    const { settings, trial } = this;
    const part = (steps: StepRange | null, operations: number): Quantum['serial'] => ({ steps, operations, start: 0 });
    if (settings.mode === 'turns') {
      return {
        parallel: part(footprint.parallel.steps, stop.parallel + footprint.parallel.plainAccesses),
        serial: part(footprint.serial.steps, stop.operations - stop.parallel + footprint.serial.plainAccesses),
      };
    }
    // Unless the builder ends a quantum at a spin, the spin would have filled it.
    const total = stop.end === 'spin' && !followsSync(settings) ? settings.quantum : stop.operations;
    const finishedEarly = settings.mode === 'shtab' && stop.parallel === stop.operations;
    if (trial === undefined) {
      const parallel = finishedEarly ? total : stop.parallel;
      return {
        parallel: part(footprint.parallel.steps, parallel),
        serial: part(footprint.serial.steps, total - parallel),
      };
    }
    const { from, to } = footprint.serial.steps ?? { from: 0, to: 0 };
    const middle = from + trial.steps;
    const tried = trial.squashed
      ? trial.operations
      : middle === to && stop.end !== 'blocked'
        ? total
        : trial.operations;
    return {
      parallel: { ...part(middle > from ? { from, to: middle } : null, Math.min(tried, total)), start: trial.began },
      serial: part(to > middle ? { from: middle, to } : null, trial.squashed ? total : Math.max(total - tried, 0)),
    };
  }

  /** The parallel parts begin together. `shtab` waits for all of them; a transaction commits as soon as it can. */
  #placeRound(): void {
    const start = this.#time;
    if (this.settings.mode === 'shtab') {
      for (const quantum of this.#round) this.#time = Math.max(this.#time, start + quantum.parallel.operations);
    }
    for (const quantum of this.#round) this.#place(quantum, start + quantum.parallel.start);
    this.#round = [];
  }

  #placeTurn(lane: Lane, quantum: Quantum): void {
    this.#place(quantum, this.#ready[lane.number]);
    this.#ready[lane.number] = this.#time;
    while (this.#ready.length < this.runner.machine.threadCount) this.#ready.push(this.#time);
  }

  #place(quantum: Quantum, start: number): void {
    const { parallel, serial, squashed } = quantum;
    // A transaction is squashed by an earlier commit, and does not run on after it.
    const ran = squashed ? Math.min(parallel.operations, Math.max(this.#time - start, 0)) : parallel.operations;
    const token = Math.max(this.#time, start + ran);
    this.#time = token + serial.operations;
    if (this.#listed.length === MOST_LISTED) return;
    this.#listed.push({
      ...quantum,
      parallel: { ...parallel, operations: ran, start },
      serial: { ...serial, start: token },
    });
  }
}
