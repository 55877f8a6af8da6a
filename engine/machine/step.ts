import type { Actor, ThreadName } from '../protocol/names.ts';
import type { Answer, LoopEvent, Request } from '../protocol/request.ts';
import type { Access, Step, StepType, Stretch } from '../protocol/trace.ts';
import { appended, NONE } from './collections/lists.ts';

/** A step while the machine fills it in. Steps link backwards, so a snapshot holds its whole trace by the last one. */
export class LinkedStep implements Step {
  readonly index: number;
  type: StepType;
  readonly actor: Actor;
  readonly chosen: boolean;
  readonly thread: ThreadName | undefined;
  readonly request: Request | undefined;
  answer: Answer;
  access: Access | undefined;
  event: LoopEvent | undefined;
  cause: number;
  time: number;
  reads: readonly string[];
  writes: readonly string[];
  watched: readonly Stretch[];
  global: boolean;
  previous: LinkedStep | undefined;
  /** The same thread's step before this one, if neither of them changed anything. */
  previousIdle: LinkedStep | undefined;

  constructor(
    previous: LinkedStep | undefined,
    actor: Actor,
    chosen: boolean,
    thread: ThreadName | undefined,
    request: Request | undefined,
    time: number,
  ) {
    this.index = previous === undefined ? 0 : previous.index + 1;
    this.type = 'request';
    this.actor = actor;
    this.chosen = chosen;
    this.thread = thread;
    this.request = request;
    this.answer = null;
    this.access = undefined;
    this.event = undefined;
    this.cause = -1;
    this.time = time;
    this.reads = NONE;
    this.writes = NONE;
    this.watched = NONE;
    this.global = false;
    this.previous = previous;
    this.previousIdle = undefined;
  }

  wrote(name: string): void {
    if (!this.writes.includes(name)) this.writes = appended(this.writes, name);
  }

  read(name: string): void {
    if (!this.reads.includes(name)) this.reads = appended(this.reads, name);
  }

  /** The links are the machine's own, and would make a copy of one step a copy of all. */
  toJSON(): Step {
    const { previous: _previous, previousIdle: _previousIdle, ...step } = this;
    return step;
  }
}
