import { kindOf, needsAnswer } from './kinds.ts';
import type { BufferId, ThreadName } from './names.ts';
import type { Answer, Request } from './request.ts';
import type { Bytes } from './scalar.ts';

/** A point in one thread's life: the answers that led here decide its next request. */
export class ThreadNode {
  readonly request: Request;
  // Requests come in many shapes, which makes them slow to read. So what every step asks of one is repeated here.
  readonly kind: Request['kind'];
  readonly needsAnswer: boolean;
  readonly isLocal: boolean;
  readonly ticks: number;

  constructor(request: Request) {
    this.request = request;
    this.kind = request.kind;
    this.needsAnswer = needsAnswer(request);
    this.isLocal = kindOf(request).local;
    this.ticks = request.ticks;
  }
}

/** What a thread's next requests, shown to it in order, would be answered if nothing else happened in between. */
export interface Speculation {
  /** Undefined where that is a matter of choice, or the thread would block. */
  answer(request: Request): Answer | undefined;
}

/** The machine as it is now, from which a host may speculate on the answers to come. */
export interface MachineView {
  readBytes(buffer: BufferId, offset: number, length: number): Bytes;
  /** It changes nothing, and holds only until the machine goes on. */
  speculation(thread: ThreadName): Speculation;
}

/** One turn of a loop that changes nothing: the requests that it makes, and the answers that they keep getting. */
export type Cycle = readonly { readonly request: Request; readonly answer: Answer }[];

/**
 * The program's threads, as the machine sees them: pure functions of their tapes. Real ones are trees in front of
 * hosts, and tests use scripted ones. A node stays valid for as long as it is held.
 */
export interface Threads {
  /** The `start` node of a thread. `launch` is from its `spawn` request, and empty for the main thread. */
  root(name: ThreadName, launch: string): ThreadNode;
  /** Where the thread gets to when `node`'s request is given `answer`. `view` only helps to get there sooner. */
  next(node: ThreadNode, answer: Answer, view?: MachineView): ThreadNode;
  /** Whether the thread, from `node`, goes round `cycle` at least `turns` times if the answers stay the same. */
  repeats(node: ThreadNode, cycle: Cycle, turns: number): boolean;
  /** Whether a loop that `repeats` was counting towards an end when it was last tried. */
  mayGiveUp?(node: ThreadNode): boolean;
}

/** Whether two requests ask the same thing from the same place, whenever they were made. */
export function sameRequest(a: Request, b: Request): boolean {
  if (a.kind !== b.kind || a.site !== b.site) return false;
  for (const key in a) {
    const left: unknown = a[key as keyof Request];
    const right: unknown = b[key as keyof Request];
    if (left === right || key === 'ticks') continue;
    if (typeof left !== 'object' || JSON.stringify(left) !== JSON.stringify(right)) return false;
  }
  return true;
}
