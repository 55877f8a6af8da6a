import { CLOCK_MOVE } from '../../machine/clock.ts';
import type { Machine } from '../../machine/machine.ts';
import { HeddleError } from '../../protocol/error.ts';
import { LogicalClock } from './clock.ts';
import type { Guard } from './guard.ts';
import type { Stop } from './meter.ts';
import { Lane, type Runner } from './runner.ts';
import type { ModeSettings } from './settings.ts';

/** Is told of each quantum, in the order in which they take effect. */
export interface Observer {
  beginRound(): void;
  quantum(lane: Lane, stop: Stop): void;
}

/** What all modes share: the threads in token order, file effects, kills and time. */
export abstract class ModeScheduler {
  protected readonly machine: Machine;
  /** The threads that have not ended, in token order. */
  protected lanes: readonly Lane[] = [];
  readonly #clock = new LogicalClock();
  #created = 0;
  #stops: Stop[] = [];
  /** How far the clock has jumped while the guard held every thread. */
  #vetoedMs = 0;

  constructor(
    protected readonly runner: Runner,
    protected readonly settings: ModeSettings,
    private readonly observer: Observer,
    private readonly guard: Guard | undefined,
  ) {
    this.machine = runner.machine;
    if (!this.machine.rules.paced) throw new HeddleError('internal', 'a mode needs a machine with MODE_RULES');
  }

  /** Passes the token round once, and moves time if it should. Only for a run that has not ended. */
  round(): void {
    this.#stops = [];
    this.#findThreads();
    this.observer.beginRound();
    this.passToken();
    if (this.machine.ending === undefined) this.#keepTime();
  }

  /** Gives each thread that can move a quantum, and calls `finish` after each. */
  protected abstract passToken(): void;

  /** Brings the threads that a kill is about to stop to a point that is the same in every run. */
  protected beforeKill(_victims: readonly Lane[]): void {}

  protected canMove(lane: Lane): boolean {
    return !lane.ended && (!lane.blocked || lane.move(this.machine) !== undefined);
  }

  protected resume(lane: Lane): void {
    if (lane.blocked) this.runner.resume(lane);
    lane.blocked = false;
  }

  protected finish(lane: Lane, stop: Stop): void {
    lane.blocked = stop.end === 'blocked';
    this.#stops.push(stop);
    this.observer.quantum(lane, stop);
    const killed = this.#tend();
    if (killed || stop.end === 'exit' || this.machine.threadCount > this.#created) this.#findThreads(true);
  }

  /** Lets file calls take effect, oldest first, and stops terminated workers. Returns whether it stopped any. */
  #tend(): boolean {
    let killed = false;
    for (const move of this.machine.moves) {
      if ((move.kind !== 'effect' && move.kind !== 'kill') || this.machine.moveOf(move.actor) === undefined) continue;
      if (move.kind === 'kill') {
        killed = true;
        this.#findThreads(true);
        this.beforeKill(this.lanes.filter(({ name }) => `${name}.`.startsWith(`${move.thread}.`)));
      }
      if (this.machine.ending === undefined) this.runner.tend(move);
    }
    return killed;
  }

  #findThreads(changed = this.#created === 0): void {
    if (!changed) return;
    const threads = this.machine.threads();
    const born = threads.slice(this.#created).map(({ name }, index) => new Lane(name, this.#created + index));
    this.#created = threads.length;
    const lanes = [...this.lanes, ...born];
    for (const lane of lanes) lane.ended = threads[lane.number].status === 'ended';
    this.lanes = lanes.filter((lane) => !lane.ended).sort((a, b) => this.#rank(a) - this.#rank(b));
  }

  #rank({ name, number }: Lane): number {
    const { order } = this.settings;
    const place = order.findIndex((entry) => entry === name || entry === number);
    return place < 0 ? order.length + number : place;
  }

  #keepTime(): void {
    const { machine } = this;
    const { deadline } = machine;
    const stops = this.#stops;
    const vetoed = stops.length > 0 && stops.every(({ end, operations }) => end === 'veto' && operations === 0);
    if (vetoed) this.#vetoedMs += deadline - machine.now;
    // A refused thread could have run, so a far timer such as a watchdog must not fire in its place.
    if (this.#vetoedMs > machine.rules.slack) {
      this.#vetoedMs = 0;
      this.guard?.stalled();
      return;
    }
    if (stops.length === 0 && this.runner.idle()) return;
    this.#clock.add(stops);
    // On the machine, a thread in an endless loop has no move and would fill quanta until the deadline.
    const resting = stops.length === 0 || vetoed || (machine.moves.length === 1 && this.#onlyStuck());
    const due = this.#clock.isDue(machine.now, deadline);
    if ((!due && !resting) || deadline === Number.POSITIVE_INFINITY) return;
    this.runner.tend(CLOCK_MOVE);
    this.#clock.moved();
  }

  #onlyStuck(): boolean {
    const running = this.lanes.filter((lane) => this.canMove(lane));
    return running.length > 0 && running.every(({ name }) => this.machine.pending(name)?.kind === 'stuck');
  }
}
