import type { Request } from '../../protocol/request.ts';
import { Locks } from './locks.ts';
import { CALL_OPERATIONS, type Category, type RequestResult } from './operation.ts';
import { Spin } from './spin.ts';

export const QUANTUM_ENDS = ['full', 'blocked', 'exit', 'spin', 'unlock', 'file', 'sharing', 'sync', 'veto'] as const;

/** Why a quantum, or a turn, ended. */
export type QuantumEnd = (typeof QUANTUM_ENDS)[number];

/** A finished quantum, as its thread saw it. */
export interface Stop {
  readonly end: QuantumEnd;
  readonly operations: number;
  /** How many of the operations came before the thread needed the token. */
  readonly parallel: number;
  /** Logical nanoseconds that its atomics, rereads and calls took, beyond the one that each operation takes. */
  readonly delay: number;
}

const ATOMIC_DELAY = 1000;
const REPEAT_DELAY = 4000;
const CALL_DELAY = 10_000;

/**
 * Cuts one thread's work into quanta, using only what that thread can see. The machine and a live thread run the same
 * meter, which is why they agree. A *position* is the thread's count of operations: its ticks, plus what `note` adds.
 * A live thread may make a plain access without telling its meter, and count it as a tick, unless the meter `watches`.
 */
export abstract class Meter {
  /** Whether the thread has the token. */
  holding = false;
  protected start = 0;
  protected spent = 0;
  protected readonly spin = new Spin();
  protected readonly locks = new Locks();
  #tokenAt = 0;
  #delay = 0;

  constructor(public size: number) {}

  /** Decides on the thread's next request: undefined to make it now, `token` to wait for that, or why to stop. */
  abstract admit(request: Request, ticks: number): QuantumEnd | 'token' | undefined;

  /** Notes a request that has been made, and says whether that ends the quantum. */
  abstract note(request: Request, ticks: number, result: RequestResult): QuantumEnd | undefined;

  /** Whether plain accesses have to be admitted and noted. */
  abstract watches(ticks: number): boolean;

  /** How many more operations fit. */
  room(ticks: number): number {
    return this.start + this.size - this.spent - ticks;
  }

  /** Without `ticks`, the thread has held it from the start of the quantum. */
  takeToken(ticks = Number.NEGATIVE_INFINITY): void {
    if (this.holding) return;
    this.holding = true;
    this.#tokenAt = Math.max(ticks + this.spent, this.start);
  }

  /** The quantum, if it were to end here. */
  preview(end: QuantumEnd, ticks: number): Stop {
    const operations = end === 'full' ? this.size : ticks + this.spent - this.start;
    const parallel = this.holding ? Math.min(this.#tokenAt - this.start, operations) : operations;
    return { end, operations, parallel, delay: this.#delay };
  }

  /** Ends the quantum, and begins the next. */
  close(end: QuantumEnd, ticks: number): Stop {
    const stop = this.preview(end, ticks);
    this.start += stop.operations;
    this.holding = false;
    this.#delay = 0;
    return stop;
  }

  /** Counts a request that is not free, and returns whether it was a reread that found nothing new. */
  protected count(request: Request, category: Category, ticks: number, result: RequestResult): boolean {
    const position = ticks + this.spent;
    const seen = category !== 'plain' || this.spin.watches(position);
    const repeat = seen && this.#follow(request, position, result);
    if (repeat) this.#delay += REPEAT_DELAY;
    if (category === 'call') {
      this.spent += CALL_OPERATIONS;
      this.spin.skip(CALL_OPERATIONS);
      this.#delay += CALL_DELAY;
    } else {
      this.spent++;
      if (category !== 'plain') this.#delay += ATOMIC_DELAY;
    }
    return repeat;
  }

  /** Tells the spin detector of a request, which either polls or is progress. Returns whether it was a repeat. */
  #follow(request: Request, position: number, { answer, before, after }: RequestResult): boolean {
    const { spin } = this;
    switch (request.kind) {
      case 'load':
      case 'store':
      case 'update':
      case 'compareExchange':
        if (before === after) return spin.reread(position, request.buffer, request.offset, before ?? null);
        break;
      case 'wait':
      case 'notify':
        if (answer === 0 || answer === 'not-equal') return false;
        break;
      case 'receive':
        if (answer === null) return spin.reread(position, request.port, 0, null);
        break;
      case 'clock':
        return false;
      case 'share':
      case 'loadBytes':
      case 'storeBytes':
      case 'waitAsync':
      case 'channel':
      case 'subscribe':
      case 'listen':
      case 'post':
      case 'close':
      case 'start':
      case 'spawn':
      case 'terminate':
      case 'exit':
      case 'stuck':
      case 'refuse':
      case 'next':
      case 'setTimer':
      case 'clearTimer':
      case 'glance':
      case 'seed':
      case 'work':
      case 'choose':
      case 'call':
      case 'submit':
      case 'output':
      case 'hint':
        break;
      default:
        request satisfies never;
    }
    spin.reset();
    return false;
  }

  protected copyFrom(other: Meter): void {
    this.size = other.size;
    this.start = other.start;
    this.spent = other.spent;
    this.spin.copyFrom(other.spin);
    this.locks.copyFrom(other.locks);
  }
}
