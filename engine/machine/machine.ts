import { HeddleError } from '../protocol/error.ts';
import { modelRulesOf } from '../protocol/model-version.ts';
import { type Actor, type BufferId, MAIN, type PortId, type ThreadName } from '../protocol/names.ts';
import type { Rules } from '../protocol/program.ts';
import type { Cell, Failure, Message, Request } from '../protocol/request.ts';
import type { Model, Setting } from '../protocol/resource.ts';
import type { Bytes, Scalar } from '../protocol/scalar.ts';
import { offersFault, type Skew, type SkewOffer } from '../protocol/skew.ts';
import type { ThreadNode, Threads } from '../protocol/threads.ts';
import type { Assumption, Chance, Ending, Schedule, Step } from '../protocol/trace.ts';
import { MODELS } from '../resources/models.ts';
import { advance } from './advance.ts';
import { isThreadMove, keepsMoves, settle } from './enabled.ts';
import { forget } from './forget.ts';
import { nextDeadline } from './loop/clock.ts';
import { isAbruptExit } from './loop/loop.ts';
import { firstLetter } from './loop/ports.ts';
import { isAhead } from './loop/skews.ts';
import { peek } from './memory/memory.ts';
import { waitersAt } from './memory/waits.ts';
import type { Move } from './move.ts';
import { firstFormality, repliesOf } from './resources.ts';
import { Context, State } from './state.ts';
import { isWorthTrying, spinsForEver } from './threads/paced-spin.ts';
import { type Polled, polledBy } from './threads/spin.ts';
import { newThread, type ThreadStatus } from './threads/thread.ts';

/** What a machine runs. */
export interface World extends Setting {
  readonly threads: Threads;
  /** These stand in for the models of the same names. */
  readonly replacements?: readonly Model[];
}

/** A machine's state at one step. It never changes, and can be restored any number of times by the same machine. */
export type Snapshot = Readonly<State>;

export interface ThreadView {
  readonly name: ThreadName;
  readonly status: ThreadStatus;
  /** Its next request, or the last one if it has ended. */
  readonly request: Request;
}

/** All state outside the threads. A run is a series of moves, each picked by the caller from the enabled ones. */
export class Machine {
  readonly rules: Rules;
  /** Whether its runs go to real services. Each must then be made from the start, and none is the same twice. */
  readonly reachesServices: boolean;
  readonly #context: Context;
  #state: State;

  constructor(world: World, rules: Rules, { seed, skews = [], replies }: Chance = { seed: 0 }) {
    this.reachesServices = world.gateway !== undefined && replies === undefined;
    this.rules = rules;
    const models = MODELS.all.map((model) => world.replacements?.find(({ name }) => name === model.name) ?? model);
    this.#context = new Context(world.threads, models, rules, modelRulesOf(world.modelVersion));
    const state = State.first(
      this.#context,
      seed,
      models.map((model) => model.initial(replies === undefined ? world : { ...world, replies })),
    );
    state.threads.push(newThread(state.epoch, this.#context.identity(MAIN), 0, -1, world.threads.root(MAIN, '')));
    state.skews = skews;
    settle(state);
    this.#state = state;
  }

  /** How the run ended. While it is undefined, at least one move is enabled. */
  get ending(): Ending | undefined {
    return this.#state.ending;
  }

  /** What can happen next: each thread's moves in order of creation, then background calls, then the clock. */
  get moves(): readonly Move[] {
    return this.#state.moves;
  }

  /** Whether any run has had an event from a resource, such as a socket's. */
  get hasResourceEvents(): boolean {
    return this.#context.hasResourceEvents;
  }

  /** An enabled move that is only a formality, such as a step of a handshake. */
  get formality(): Move | undefined {
    return this.#context.hasResourceEvents ? firstFormality(this.#state) : undefined;
  }

  enabled(): Actor[] {
    return this.#state.moves.map((move) => move.actor);
  }

  moveOf(actor: Actor): Move | undefined {
    for (const move of this.#state.moves) if (move.actor === actor) return move;
    return undefined;
  }

  /** Makes an actor's move and returns its first step. The local steps that follow it are in the trace too. */
  step(actor: Actor): Step {
    const move = this.moveOf(actor);
    if (move === undefined) throw new HeddleError('divergence', `${actor} cannot move at step ${this.length}`);
    return this.make(move);
  }

  /** The same for a move that is known to be among `moves`. */
  make(move: Move): Step {
    const state = this.#state;
    const step = advance(state, move);
    // A fixed event waits for every thread, and so comes after all that they did.
    if (this.rules.events === 'fixed' && !isThreadMove(move)) step.global = true;
    if (!keepsMoves(state, move, step)) settle(state);
    return step;
  }

  snapshot(): Snapshot {
    const state = this.#state;
    this.#state = state.copy();
    return state;
  }

  restore(snapshot: Snapshot): void {
    this.#state = snapshot.copy();
  }

  get seed(): number {
    return this.#state.seed;
  }

  /** Changes the seed, unless the run has drawn from it already. Returns whether it did. */
  reseed(seed: number): boolean {
    if (this.#state.assumptions.includes('random')) return false;
    this.#state.seed = seed;
    return true;
  }

  get skews(): readonly Skew[] {
    return this.#state.skews;
  }

  /** Replaces the run's skews. Those that it has passed the point of must stay as they were. */
  skew(skews: readonly Skew[] = []): void {
    this.#state.skews = skews;
  }

  isAhead(skew: Skew): boolean {
    return isAhead(this.#state, skew);
  }

  /** Whether the run has used time, under rules that let time be skewed. */
  get offersSkews(): boolean {
    return this.#hasSkews && this.#state.threads.some(({ timeUses }) => timeUses > 0);
  }

  get #hasSkews(): boolean {
    return this.#context.exploresTime && !this.#context.modelRules.stalls && this.rules.slack > 0;
  }

  /** From here on, the run notes the skews that its program could tell from exact time, and the faults that it could meet. */
  noteOffers(): void {
    if (this.#hasSkews || this.rules.faults !== undefined) this.#state.offers = null;
  }

  /** Oldest first. */
  offers(): SkewOffer[] {
    const offers: SkewOffer[] = [];
    for (let link = this.#state.offers; link; link = link.previous) offers.push(link.offer);
    return (this.#hasSkews ? offers : offers.filter(offersFault)).reverse();
  }

  /** How long work has been held up since the clock last jumped. */
  get heldMs(): number {
    return this.#state.heldMs;
  }

  /** The longest that work has been held up in this run. */
  get margin(): number {
    return this.#state.margin;
  }

  /** How many steps have been taken. */
  get length(): number {
    return (this.#state.last?.index ?? -1) + 1;
  }

  get last(): Step | undefined {
    return this.#state.last;
  }

  /** The steps from index `from` on. Costs only as much as it returns. */
  trace(from = 0): Step[] {
    const steps: Step[] = [];
    for (let step = this.#state.last; step !== undefined && step.index >= from; step = step.previous) steps.push(step);
    return steps.reverse();
  }

  schedule(): Schedule {
    const choices: Actor[] = [];
    for (let step = this.#state.last; step !== undefined; step = step.previous)
      if (step.chosen) choices.push(step.actor);
    const replies = repliesOf(this.#state);
    return { ...this.chance, ...(replies.length > 0 && { replies }), choices: choices.reverse() };
  }

  get chance(): Chance {
    const { seed, skews } = this.#state;
    return skews.length === 0 ? { seed } : { seed, skews };
  }

  get stdout(): string {
    return this.#state.stdout;
  }

  get stderr(): string {
    return this.#state.stderr;
  }

  get now(): number {
    return this.#state.now;
  }

  /** The first deadline after now, or Infinity. */
  get deadline(): number {
    return nextDeadline(this.#state);
  }

  /** How many threads there have been. */
  get threadCount(): number {
    return this.#state.threads.length;
  }

  /** How many wait on a cell. */
  waiting(cell: Cell): number {
    return waitersAt(this.#state, cell).length;
  }

  /** Under paced rules: whether a thread has just been found to spin until another changes something. */
  spinsForEver(name: ThreadName): boolean {
    const thread = this.#state.threads[this.#state.slotOf(name)];
    return isWorthTrying(thread) && spinsForEver(this.#state, thread);
  }

  /** For a live run, whose threads have no trees: the thread has got to `node` by itself. */
  place(name: ThreadName, node: ThreadNode): void {
    this.#state.edit(this.#state.slotOf(name)).node = node;
    settle(this.#state);
  }

  /** For a live run: drops the trace, the buffers and all else that would grow. No snapshot may be in use. */
  forget(): void {
    forget(this.#state);
  }

  /** The message that is first in a port's queue. */
  nextMessage(port: PortId): Message | undefined {
    return firstLetter(this.#state, port)?.message;
  }

  get assumptions(): readonly Assumption[] {
    return this.#state.assumptions;
  }

  /** Whether the slack has kept the clock from a deadline, in any of this machine's runs. */
  get metHorizon(): boolean {
    return this.#context.metHorizon;
  }

  /** The `caveat` hints of the run so far. */
  get caveats(): State['caveats'] {
    return this.#state.caveats;
  }

  /** The errors that child processes have died of. */
  crashes(): Failure[] {
    const failures: Failure[] = [];
    for (const { identity, status, node } of this.#state.threads) {
      if (!identity.isChildProcess || status !== 'ended') continue;
      const { request } = node;
      if (request.kind === 'exit' && request.failure !== undefined) failures.push(request.failure);
    }
    return failures;
  }

  /** Every thread so far, in order of creation. */
  threads(): ThreadView[] {
    return this.#state.threads.map(({ identity, status, node }) => ({
      name: identity.name,
      status,
      request: node.request,
    }));
  }

  /** A live thread's next request. */
  pending(name: ThreadName): Request | undefined {
    const thread = this.#state.threads[this.#state.slotOf(name)];
    return thread === undefined || thread.status === 'ended' ? undefined : thread.node.request;
  }

  /** Whether an enabled move is a thread ending by itself. */
  isExit(move: Move): boolean {
    return move.kind === 'run' && this.#state.threads[this.#state.slotFor(move)].node.kind === 'exit';
  }

  /** Whether an enabled move is a worker's exit that overtakes what the worker has sent. */
  isAbruptExit(move: Move): boolean {
    const state = this.#state;
    return move.kind === 'exit' && isAbruptExit(state, state.threads[state.slotFor(move)].loop, move);
  }

  /** False if no thread's next request would go round a loop that changes nothing. */
  get mayPoll(): boolean {
    return this.#state.hasLoops || this.#state.ending?.status === 'limit';
  }

  /** If the thread's next request would go round a loop that changes nothing, what the loop reads. */
  polled(name: ThreadName): Polled | undefined {
    return polledBy(this.#state.threads[this.#state.slotOf(name)]?.streak);
  }

  buffers(): { id: BufferId; size: number }[] {
    return this.#state.buffers.entries().map(([id, { size }]) => ({ id, size }));
  }

  read(cell: Cell): Scalar {
    return peek(this.#state, cell);
  }

  readBytes(buffer: BufferId, offset: number, length: number): Bytes {
    return this.#state.readBytes(buffer, offset, length);
  }
}
