import { unreachable } from '../protocol/error.ts';
import type { Answer, Request } from '../protocol/request.ts';
import type { Speculation } from '../protocol/threads.ts';
import { TICKS_PER_MS } from './loop/work.ts';
import { carryOut } from './requests.ts';
import type { State } from './state.ts';

/**
 * Carries out one thread's requests on a copy of the state, as if the thread were alone and time stood still. That is
 * a real schedule, so the program's code is never run on answers that it could not get.
 */
export class SoloSpeculation implements Speculation {
  readonly #state: State;
  readonly #slot: number;
  #knowsPorts = true;
  /** False once the thread has done work that takes time. */
  #knowsTime = true;
  #ticks: number;

  constructor(copy: State, slot: number) {
    this.#state = copy;
    this.#slot = slot;
    this.#ticks = copy.threads[slot].node.ticks;
  }

  answer(request: Request): Answer | undefined {
    if (request.kind === 'work' || request.ticks - this.#ticks >= TICKS_PER_MS) this.#knowsTime = false;
    this.#ticks = request.ticks;
    switch (request.kind) {
      case 'share':
      case 'load':
      case 'store':
      case 'update':
      case 'compareExchange':
      case 'loadBytes':
      case 'storeBytes':
      case 'waitAsync':
      case 'notify':
      case 'seed':
      case 'call':
        return this.#carryOut(request);
      case 'setTimer':
        // It is a use of time, and so may be late.
        return this.#state.skews.length > 0 ? this.#carryOut(request) : undefined;
      case 'channel':
      case 'subscribe':
      case 'post':
      case 'close':
        this.#knowsPorts = false;
        return undefined;
      case 'spawn':
        this.#knowsPorts = false;
        return request.setup === undefined ? undefined : this.#carryOut(request);
      case 'receive':
        return this.#knowsPorts ? this.#carryOut(request) : undefined;
      case 'wait': {
        const answer = this.#carryOut(request);
        return answer === 'pending' ? undefined : answer;
      }
      case 'glance':
        return this.#knowsTime ? this.#carryOut(request) : undefined;
      case 'clock':
        return request.poll || !this.#knowsTime ? undefined : this.#carryOut(request);
      // No answer in the same task depends on these, or else the answer is a matter of choice.
      case 'listen':
      case 'start':
      case 'terminate':
      case 'exit':
      case 'stuck':
      case 'refuse':
      case 'next':
      case 'work':
      case 'clearTimer':
      case 'choose':
      case 'submit':
      case 'output':
      case 'hint':
        return undefined;
      default:
        return unreachable(request);
    }
  }

  #carryOut(request: Request): Answer {
    const state = this.#state;
    const thread = state.edit(this.#slot);
    const { name } = thread.identity;
    return carryOut(state, state.append(name, false, name, request), thread, request);
  }
}
