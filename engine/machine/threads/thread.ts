import { isChildProcess, type PortId, type ThreadName, type WorkerPorts, workerPorts } from '../../protocol/names.ts';
import type { Cycle, ThreadNode } from '../../protocol/threads.ts';
import { EMPTY, type Table } from '../../resources/table.ts';
import { NONE } from '../collections/lists.ts';
import { type Delivery, deliveryOf } from '../loop/delivery.ts';
import { type Move, type MoveKind, moveOf } from '../move.ts';
import type { LinkedStep } from '../step.ts';

interface Exit {
  readonly code: number;
  readonly delivery: Delivery;
  readonly move: Move;
}

/** What is the same for a thread in every schedule. Names are built once here, as steps use them all the time. */
export class Identity {
  readonly name: ThreadName;
  /** See `Move.owner`. */
  readonly number: number;
  readonly isChildProcess: boolean;
  readonly ports: WorkerPorts;
  readonly run: Move;
  readonly timer: Move;
  readonly check: Move;
  readonly life: readonly string[];
  readonly inbox: readonly string[];
  readonly #moves = new Map<MoveKind, Map<Move['subject'], Move>>();
  #exit: Exit | undefined;

  constructor(name: ThreadName, number: number) {
    this.name = name;
    this.number = number;
    this.isChildProcess = isChildProcess(name);
    this.ports = workerPorts(name);
    this.run = moveOf(name, number, 'run');
    this.timer = moveOf(name, number, 'timer');
    this.check = moveOf(name, number, 'check');
    this.life = [`life:${name}`];
    this.inbox = [`inbox:${name}`];
  }

  /** Each piece of background work has a move of its own, so a long run makes any number. */
  forgetMoves(): void {
    this.#moves.clear();
  }

  /** How `parent` learns that this thread has ended with `code`. */
  exit(parent: Identity, code: number): Exit {
    if (this.#exit?.code !== code) {
      const delivery = deliveryOf({ type: 'exit', thread: this.name, code });
      this.#exit = { code, delivery, move: parent.move('exit', this.name) };
    }
    return this.#exit;
  }

  move(kind: MoveKind, subject?: string | number): Move {
    let bySubject = this.#moves.get(kind);
    if (bySubject === undefined) {
      bySubject = new Map();
      this.#moves.set(kind, bySubject);
    }
    let move = bySubject.get(subject);
    if (move === undefined) {
      move = moveOf(this.name, this.number, kind, subject);
      bySubject.set(subject, move);
    }
    return move;
  }
}

export interface Timer {
  readonly id: number;
  readonly deadline: number;
  /** Node keeps the timers of one delay in one list. */
  readonly delay: number;
  /** It is a slow fake's, which stands for I/O: any work may outlast it, whatever the slack. */
  readonly fake: boolean;
  readonly cause: number;
  /** The thread's use of time from which it counts. */
  readonly use: number;
}

/** The index of the first timer that is due after `time`. */
export function firstAfter(timers: readonly Timer[], time: number): number {
  let low = 0;
  let high = timers.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (timers[middle].deadline > time) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** An event that waits for its thread's poll phase. */
export interface ReadyEvent {
  readonly move: Move;
  readonly delivery: Delivery;
  readonly cause: number;
  /** The number of the first poll phase that may deliver it. */
  readonly earliest: number;
  /** Events that have a lane in common are delivered in the order in which they became ready. */
  readonly lanes: readonly string[] | undefined;
}

/** Messages that a thread has taken from one port in a row; see batch.ts. */
export interface Batch {
  readonly port: PortId;
  /** The step that took the first. */
  readonly start: number;
  readonly count: number;
  /** A listener threw, so the rest waits for the next poll phase. */
  readonly failed: boolean;
}

/** A thread's event loop. Change it through `editLoop`. */
export interface Loop {
  readonly epoch: number;
  /** The phase of the latest task. Before the first it is `check`, since timers come next in both cases. */
  phase: 'timers' | 'poll' | 'check';
  /** When the timers phase began. It runs every timer that was due by then, and no other. */
  phaseTime: number;
  /** The number of the poll phase that is under way, or else of the next. */
  poll: number;
  /** How many more tasks this poll phase may run before it has to give way to immediates and timers. */
  budget: number;
  /** In order of deadline, ties in order of creation. */
  timers: readonly Timer[];
  /** The timer that ran last, when it began to, and which use of time that was. */
  fired: Timer | undefined;
  firedAt: number;
  firedUse: number;
  /** The highest id that has been set. A higher one cannot be among `timers`. */
  newestTimer: number;
  events: readonly ReadyEvent[];
  /** The thread's ports whose first letter can be delivered. */
  ready: readonly PortId[];
  /** Set while the latest task was a message. */
  batch: Batch | undefined;
}

/** What a thread has been doing since it last changed anything. Immutable; see spin.ts. */
export interface Streak {
  readonly last: LinkedStep;
  readonly length: number;
  /** An earlier step, moved up at each power of two, by which a loop of any length is noticed. */
  readonly anchor: LinkedStep;
  readonly repeats: number;
  /** The loop that the thread's next request would go round again. */
  readonly cycle: Cycle | undefined;
  /** How often time has been moved for this streak. */
  readonly polls: number;
  /** The loop was found to end by itself, so it is not parked again. */
  readonly bounded: boolean;
}

export type ThreadStatus =
  | 'running'
  /** In `Atomics.wait`. */
  | 'sleeping'
  /** Notified, and yet to return from `Atomics.wait`. */
  | 'notified'
  /** Busy waiting on the clock, until `until`. */
  | 'polling'
  /** In a computation or a native call that lasts until `until`. */
  | 'working'
  /** Its process has had a fatal signal. */
  | 'dying'
  | 'ended';

export interface Thread {
  /** Only the epoch that made this record changes it in place. */
  readonly epoch: number;
  readonly identity: Identity;
  readonly slot: number;
  /** The parent's slot, or -1. */
  readonly parent: number;
  node: ThreadNode;
  status: ThreadStatus;
  /** The step that lets the thread take its next one: its spawn, or a notify. Otherwise -1. */
  cause: number;
  until: number;
  /** The time of the thread's latest step. */
  time: number;
  /** How often it has read the clock since that last moved. */
  clockReads: number;
  hasReadClock: boolean;
  /** See `Skew`. */
  timeUses: number;
  /** See `FaultPoint`. Only counted if there may be faults. */
  uses: Table<number>;
  liveWorkers: number;
  /** The `terminate` that is on its way. */
  termination: Pick<LinkedStep, 'index' | 'request'> | undefined;
  /** The ports that close when the thread ends. */
  ports: readonly PortId[];
  loop: Readonly<Loop>;
  streak: Streak | undefined;
}

const NEW_LOOP: Loop = {
  epoch: -1,
  phase: 'check',
  phaseTime: 0,
  poll: 0,
  budget: 0,
  timers: NONE,
  fired: undefined,
  firedAt: 0,
  firedUse: 0,
  newestTimer: -1,
  events: NONE,
  ready: NONE,
  batch: undefined,
};

export function newThread(epoch: number, identity: Identity, slot: number, parent: number, node: ThreadNode): Thread {
  return {
    epoch,
    identity,
    slot,
    parent,
    node,
    status: 'running',
    cause: -1,
    until: 0,
    time: 0,
    clockReads: 0,
    hasReadClock: false,
    timeUses: 0,
    uses: EMPTY,
    liveWorkers: 0,
    termination: undefined,
    ports: NONE,
    loop: NEW_LOOP,
    streak: undefined,
  };
}

/** Spelt out because a literal is several times faster than a spread. */
export function copyThread(thread: Thread, epoch: number): Thread {
  return {
    epoch,
    identity: thread.identity,
    slot: thread.slot,
    parent: thread.parent,
    node: thread.node,
    status: thread.status,
    cause: thread.cause,
    until: thread.until,
    time: thread.time,
    clockReads: thread.clockReads,
    hasReadClock: thread.hasReadClock,
    timeUses: thread.timeUses,
    uses: thread.uses,
    liveWorkers: thread.liveWorkers,
    termination: thread.termination,
    ports: thread.ports,
    loop: thread.loop,
    streak: thread.streak,
  };
}

/** The loop of a thread that is being changed, ready to be changed too. */
export function editLoop(thread: Thread): Loop {
  const { loop, epoch } = thread;
  if (loop.epoch === epoch) return loop;
  const { phase, phaseTime, poll, budget, timers, fired, firedAt, firedUse, newestTimer, events, ready, batch } = loop;
  thread.loop = {
    epoch,
    phase,
    phaseTime,
    poll,
    budget,
    timers,
    fired,
    firedAt,
    firedUse,
    newestTimer,
    events,
    ready,
    batch,
  };
  return thread.loop;
}

/** The number of the first poll phase that has not begun yet. */
export function nextPoll(loop: Readonly<Loop>): number {
  return loop.phase === 'poll' ? loop.poll + 1 : loop.poll;
}
