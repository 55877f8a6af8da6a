import { CLOCK_MOVE } from '../../machine/loop/clock.ts';
import type { Machine } from '../../machine/machine.ts';
import { HeddleError } from '../../protocol/error.ts';
import { PACED, pacingOf } from '../../protocol/pacing.ts';
import { LogicalClock } from './clock.ts';
import type { Guard } from './guard.ts';
import { InputTimer } from './input-timer.ts';
import type { Stop } from './meter.ts';
import { isBackground, isInput, Lane, type Runner } from './runner.ts';
import type { ModeSettings } from './settings.ts';

/** Is told of each quantum, in the order in which they take effect. */
export interface Observer {
  beginRound(): void;
  quantum(lane: Lane, stop: Stop): void;
}

/** The settings that may change during a run. */
export type Tuning = Pick<ModeSettings, 'quantum' | 'order'>;

/** How a run can be steered from outside, to the same effect on the machine and live. */
export interface Steering {
  readonly guard?: Guard;
  /** Called before `process.stdin` gets a line, or its end, with how many it has had. May give new settings. */
  readonly beforeInput?: (delivered: number) => Tuning | undefined;
}

/**
 * What all modes share: the order of threads, background work, kills and time. The *token* is the right to affect other
 * threads. It goes to each thread in turn for one *quantum*, a bounded stretch of its work.
 */
export abstract class ModeScheduler {
  protected readonly machine: Machine;
  /** The threads that have not ended, in token order. */
  protected lanes: readonly Lane[] = [];
  readonly #clock = new LogicalClock();
  readonly #inputTimer: InputTimer;
  #delivered = 0;
  #inputIsNext = false;
  #created = 0;
  #stops: Stop[] = [];
  /** How far the clock has jumped while the guard held every thread. */
  #vetoedMs = 0;

  constructor(
    protected readonly runner: Runner,
    protected settings: ModeSettings,
    private readonly observer: Observer,
    private readonly steering: Steering,
  ) {
    this.machine = runner.machine;
    this.#inputTimer = new InputTimer(this.machine.rules.slack);
    if (pacingOf(this.machine.rules) !== PACED)
      throw new HeddleError('internal', 'a mode needs a machine with MODE_RULES');
  }

  /** Whether the next round begins by giving the program a line of standard input. */
  get inputIsNext(): boolean {
    return this.#inputIsNext;
  }

  /** Passes the token round once, and moves time if it should. Only for a run that has not ended. */
  round(): void {
    this.#stops = [];
    this.#findThreads();
    if (this.#inputIsNext) this.#offerInput();
    this.observer.beginRound();
    this.passToken();
    if (this.machine.ending === undefined) this.#keepTime();
  }

  /** Gives each thread that can move a quantum, and calls `finish` after each. */
  protected abstract passToken(): void;

  /** Brings the threads that a kill is about to stop to a point that is the same in every run. */
  protected beforeKill(_victims: readonly Lane[]): void {}

  /** Tells the runner that this round, and the next ones until something happens, are of these threads. */
  protected foresee(lanes: readonly Lane[]): void {
    if (this.runner.foresee === undefined) return;
    const { now, deadline } = this.machine;
    const untilInput = this.#wantsInput() ? this.#inputTimer.allowance : Number.POSITIVE_INFINITY;
    this.runner.foresee(lanes, Math.min(this.#clock.allowance(now, deadline), untilInput));
  }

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
    const killed = this.#runBackground();
    if (killed || stop.end === 'exit' || this.machine.threadCount > this.#created) this.#findThreads(true);
  }

  /**
   * Lets the background work of resources take effect, oldest first, and stops terminated workers. Returns whether it
   * stopped any.
   */
  #runBackground(): boolean {
    let killed = false;
    for (const move of this.machine.moves) {
      if (!isBackground(move) || this.machine.moveOf(move.actor) === undefined) continue;
      if (move.kind === 'kill') {
        killed = true;
        this.#findThreads(true);
        this.beforeKill(this.lanes.filter(({ name }) => `${name}.`.startsWith(`${move.thread}.`)));
      }
      if (this.machine.ending === undefined) this.runner.makeBackgroundMove(move);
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
      this.steering.guard?.stalled();
      return;
    }
    this.#clock.add(stops);
    const wantsInput = this.#wantsInput();
    this.#inputIsNext = wantsInput && this.#inputTimer.runsOut(stops, deadline);
    if (this.#inputIsNext) return;
    // On the machine, a thread in an endless loop has no move and would fill quanta until the deadline.
    const resting = stops.length === 0 || vetoed || (machine.moves.length === 1 && this.#onlyStuck());
    const due = this.#clock.isDue(machine.now, deadline);
    // With no deadline, the clock has a move only to wait for a real service.
    if ((!due && !resting) || machine.moveOf(CLOCK_MOVE.actor) === undefined) return;
    if (stops.length === 0) this.runner.rest?.(deadline - machine.now, wantsInput);
    this.runner.makeBackgroundMove(CLOCK_MOVE);
    this.#clock.moved();
  }

  #wantsInput(): boolean {
    return this.machine.moves.some(isInput) && !this.#main().inputOffered;
  }

  #main(): Lane {
    return this.lanes.find(({ number }) => number === 0) as Lane;
  }

  #offerInput(): void {
    this.#inputIsNext = false;
    this.#main().inputOffered = true;
    this.#inputTimer.gave(this.machine.now);
    const tuning = this.steering.beforeInput?.(this.#delivered);
    this.#delivered++;
    if (tuning === undefined) return;
    this.settings = { ...this.settings, quantum: tuning.quantum, order: tuning.order };
    this.runner.resize(tuning.quantum);
    this.#findThreads(true);
  }

  #onlyStuck(): boolean {
    const running = this.lanes.filter((lane) => this.canMove(lane));
    return running.length > 0 && running.every(({ name }) => this.machine.pending(name)?.kind === 'stuck');
  }
}
