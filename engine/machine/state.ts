import { HeddleError } from '../protocol/error.ts';
import type { FaultPoint } from '../protocol/fault.ts';
import type { ModelRules } from '../protocol/model-version.ts';
import type { Actor, BufferId, PortId, ThreadName } from '../protocol/names.ts';
import { type Pacing, pacingOf } from '../protocol/pacing.ts';
import type { Rules } from '../protocol/program.ts';
import type { Message, Request, RequestOf } from '../protocol/request.ts';
import type { Model } from '../protocol/resource.ts';
import type { Bytes } from '../protocol/scalar.ts';
import type { Skew } from '../protocol/skew.ts';
import type { MachineView, Speculation, Threads } from '../protocol/threads.ts';
import type { Assumption, Ending } from '../protocol/trace.ts';
import { appended, copied, NONE, ReusedList } from './collections/lists.ts';
import type { Queue } from './collections/queue.ts';
import { Table } from './collections/table.ts';
import type { Offers } from './loop/skews.ts';
import { readBytes } from './memory/elements.ts';
import type { Pages } from './memory/pages.ts';
import type { Move } from './move.ts';
import { SoloSpeculation } from './speculation.ts';
import { LinkedStep } from './step.ts';
import type { ReadyEvent } from './threads/thread.ts';
import { copyThread, Identity, type Thread } from './threads/thread.ts';

export interface Waiter {
  readonly slot: number;
  readonly buffer: BufferId;
  readonly offset: number;
  readonly deadline: number;
  /** Set for `waitAsync`. */
  readonly id: number | undefined;
  readonly cause: number;
}

/** A message in a port's queue, or with no message, the news that the other end has closed. */
export interface Letter {
  readonly message: Message | undefined;
  readonly cause: number;
  /** For a letter that a thread sent to itself: the poll phase that has to deliver it. Otherwise 0. */
  readonly due: number;
}

export interface Port {
  /** Undefined for a BroadcastChannel, which has a topic. */
  readonly peer: PortId | undefined;
  readonly topic: string | undefined;
  /** The owner's slot, or -1 while the port travels in a message. */
  readonly owner: number;
  /** One of the ports that come with a worker. They close without a word. */
  readonly builtIn: boolean;
  readonly listening: boolean;
  readonly queue: Queue<Letter>;
}

/** A background call that has been submitted and has not taken effect. */
export interface Effect {
  readonly move: Move;
  readonly slot: number;
  readonly submit: LinkedStep;
  readonly earliest: number;
  /** It shares its move with the other calls of its queue, and has no completion. */
  readonly isQueued: boolean;
  readonly point: FaultPoint | undefined;
}

/** Background work that cannot be done, or a signal that cannot come, before its deadline. */
export interface SlowWork {
  readonly slot: number;
  readonly deadline: number;
  readonly ready: ReadyEvent;
}

/** The latest reading of the high-resolution clock: who took it, when, and how often either of those has changed. */
export interface FineRead {
  readonly slot: number;
  readonly time: number;
  readonly changes: number;
}

/** What a machine keeps across snapshots. */
export class Context {
  /** Whether the slack has kept the clock from a deadline, in any run so far. */
  metHorizon = false;
  /** By a thread's number, the slot in which it was last found. Another schedule may give it another. */
  readonly slots: number[] = [];
  readonly gathered = new ReusedList<Move>();
  /** Whether a resource has had an event for a thread, in any run. */
  hasResourceEvents = false;
  readonly #identities = new Map<ThreadName, Identity>();

  readonly pacing: Pacing;
  /** Whether small delays are choices. A run that is meant to be ordinary has none. */
  readonly exploresTime: boolean;
  readonly workTakesTime: boolean;
  /** Where the resource that is outside the machine stands in `models`. */
  readonly outside: number;

  constructor(
    readonly threads: Threads,
    readonly models: readonly Model[],
    readonly rules: Rules,
    readonly modelRules: ModelRules,
  ) {
    this.pacing = pacingOf(rules);
    this.outside = models.findIndex((model) => model.outside !== undefined);
    this.exploresTime = rules.events === 'explore' && !this.pacing.scheduleMovesClock;
    this.workTakesTime = modelRules.workTakesTime && !this.pacing.scheduleMovesClock;
  }

  /** Where a resource stands in `models`, and in a state's `resources`. */
  positionOf(resource: string): number {
    for (let at = 0; at < this.models.length; at++) if (this.models[at].name === resource) return at;
    throw new HeddleError('internal', `There is no resource called ${resource}`);
  }

  identity(name: ThreadName): Identity {
    let identity = this.#identities.get(name);
    if (identity === undefined) {
      identity = new Identity(name, this.slots.push(0) - 1);
      this.#identities.set(name, identity);
    }
    return identity;
  }
}

let epochs = 0;

/** What a state takes over from another as it is. */
type Fields = {
  [Key in keyof State as State[Key] extends CallableFunction ? never : Exclude<Key, 'epoch' | 'threads'>]: State[Key];
};

/** All state outside the threads. Lists are replaced, never changed, so copies can share them. */
export class State implements MachineView {
  readonly context: Context;
  readonly epoch: number;
  /** In order of creation. */
  readonly threads: Thread[];
  seed: number;
  buffers: Table<Pages>;
  ports: Table<Port>;
  /** Open BroadcastChannels, oldest first. */
  subscribers: readonly PortId[];
  /** Oldest first. */
  waiters: readonly Waiter[];
  effects: readonly Effect[];
  /** The state of each of the context's models. */
  resources: readonly unknown[];
  now: number;
  /** How far the clock may move while there is other work to do. */
  horizon: number;
  /** Work done since the clock last jumped. */
  work: number;
  /** Whether a thread has been held up before it read the clock. That happens once in a run at most. */
  stalled: boolean;
  fineRead: FineRead | undefined;
  slowWork: readonly SlowWork[];
  skews: readonly Skew[];
  /** The skews that this run has offered. Undefined unless it has been asked to note them. */
  offers: Offers | null | undefined;
  /** How long work has been held up since the clock last jumped, and the most that it has been. */
  heldMs: number;
  margin: number;
  /** When any thread last read a clock, or -1. */
  lastReading: number;
  /** Whether a resource has changed, and so may hold a time stamp. */
  hasStamped: boolean;
  stdout: string;
  stderr: string;
  assumptions: readonly Assumption[];
  /** The `caveat` hints so far. */
  caveats: readonly RequestOf<'hint'>[];
  last: LinkedStep | undefined;
  ending: Ending | undefined;
  moves: readonly Move[];
  /** Whether `moves` depends on shared memory, because some thread is in a loop that may be a spin. */
  hasLoops: boolean;

  /** Nothing here branches or calls, which lets V8 write the fields in one go. */
  private constructor(from: Fields, epoch: number, threads: Thread[]) {
    this.context = from.context;
    this.epoch = epoch;
    this.threads = threads;
    this.seed = from.seed;
    this.buffers = from.buffers;
    this.ports = from.ports;
    this.subscribers = from.subscribers;
    this.waiters = from.waiters;
    this.effects = from.effects;
    this.resources = from.resources;
    this.now = from.now;
    this.horizon = from.horizon;
    this.work = from.work;
    this.stalled = from.stalled;
    this.fineRead = from.fineRead;
    this.slowWork = from.slowWork;
    this.skews = from.skews;
    this.offers = from.offers;
    this.heldMs = from.heldMs;
    this.margin = from.margin;
    this.lastReading = from.lastReading;
    this.hasStamped = from.hasStamped;
    this.stdout = from.stdout;
    this.stderr = from.stderr;
    this.assumptions = from.assumptions;
    this.caveats = from.caveats;
    this.last = from.last;
    this.ending = from.ending;
    this.moves = from.moves;
    this.hasLoops = from.hasLoops;
  }

  /** The state before anything has run. */
  static first(context: Context, seed: number, resources: readonly unknown[]): State {
    const fields: Fields = {
      ...{ context, seed, buffers: new Table(), ports: new Table(), subscribers: NONE, waiters: NONE, effects: NONE },
      ...{ now: 0, horizon: context.rules.slack, work: 0, stalled: false, fineRead: undefined, stdout: '', stderr: '' },
      ...{ assumptions: NONE, last: undefined, ending: undefined, moves: NONE, hasLoops: false, resources },
      caveats: NONE,
      ...{ slowWork: NONE, skews: NONE, offers: undefined, heldMs: 0, margin: 0, lastReading: -1, hasStamped: false },
    };
    return new State(fields, ++epochs, []);
  }

  /** A copy in an epoch of its own. */
  copy(): State {
    return new State(this, ++epochs, copied(this.threads));
  }

  /** The thread in `slot`, ready to be changed. */
  edit(slot: number): Thread {
    const thread = this.threads[slot];
    if (thread.epoch === this.epoch) return thread;
    const copy = copyThread(thread, this.epoch);
    this.threads[slot] = copy;
    return copy;
  }

  /** -1 if there is no such thread. */
  slotOf(name: ThreadName | undefined): number {
    const { threads } = this;
    for (let slot = 0; slot < threads.length; slot++) if (threads[slot].identity.name === name) return slot;
    return -1;
  }

  /** The slot of the thread whose enabled move this is. */
  slotFor({ owner, thread }: Move): number {
    const { threads } = this;
    const { slots } = this.context;
    const known = slots[owner];
    if (known >= threads.length || threads[known].identity.number !== owner) slots[owner] = this.slotOf(thread);
    return slots[owner];
  }

  pages(buffer: BufferId): Pages {
    const pages = this.buffers.get(buffer);
    if (pages === undefined) throw new HeddleError('internal', `buffer ${buffer} was used before it was shared`);
    return pages;
  }

  /** Stops at the end of the buffer. */
  readBytes(buffer: BufferId, offset: number, length: number): Bytes {
    const pages = this.pages(buffer);
    return readBytes(pages, offset, Math.min(length, pages.size - offset));
  }

  speculation(thread: ThreadName): Speculation {
    return new SoloSpeculation(this.copy(), this.slotOf(thread));
  }

  editPages(buffer: BufferId): Pages {
    const pages = this.pages(buffer);
    if (pages.epoch === this.epoch) return pages;
    const copy: Pages = { size: pages.size, shift: pages.shift, epoch: this.epoch, root: pages.root };
    this.buffers = this.buffers.set(buffer, copy, this.epoch);
    return copy;
  }

  assume(assumption: Assumption): void {
    if (!this.assumptions.includes(assumption)) this.assumptions = appended(this.assumptions, assumption);
  }

  /** Adds a step to the trace, for the caller to fill in. */
  append(actor: Actor, chosen: boolean, thread: ThreadName | undefined, request: Request | undefined): LinkedStep {
    this.last = new LinkedStep(this.last, actor, chosen, thread, request, this.now);
    return this.last;
  }
}
